"""Books, meets a refusal, and plans, on the server at $LANEBOOK_ADDRESS or the usual port."""

import time
import uuid

import lanebook

with lanebook.Client() as client:
    path = client.create_path(f"example-{uuid.uuid4().hex[:8]}", "100Gbps")
    try:
        first = client.reserve(path, lanebook.Flexible("80Gbps", "2h"))
        assert first
        print(f"booked {first.rate_bps} bit/s for {first.end - first.start}")

        # A refusal is an answer, not an exception, and says when the request would fit.
        answer = client.reserve(path, lanebook.Fixed("40Gbps", first.start, first.end))
        if not answer:
            print(f"refused: {answer.reason}, {answer.shortfalls[0].shortfall_bps} bit/s short")
            later = lanebook.Flexible("40Gbps", "2h", earliest=answer.earliest_start)
            if second := client.reserve(path, later):
                print(f"booked {second.start - first.start} later instead")
    finally:
        client.delete_path(path, force=True)

    job = client.submit_profit_plan(
        sizes=["4TB", "2TB", "2TB", "1TB"],
        profits=["31.50", "18", "16.25", "9"],
        paths=["4TB", "1TB"],
        file_names=["detector", "survey", "genome", "logs"],
    )
    while not job.status().done:  # Or just job.result(timeout=60).
        time.sleep(0.05)
    plan = job.result()
    print(f"profit {plan.total_profit} from {', '.join(sorted(plan.schedule.file_names))}")
