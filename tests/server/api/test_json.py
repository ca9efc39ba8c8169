"""JSON over HTTP, on a whole server."""

import json
import re
import secrets
import subprocess

from tests.manual import blocks
from tests.server.operation.calls import post


def test_the_manuals_curl_commands_book_and_watch(server):
    name = secrets.token_hex(4)
    booking, watching = (
        block.replace("http://127.0.0.1:8051", server.web).replace("backbone", name)
        for block in blocks("docs/api.md", "sh")
    )
    printed = subprocess.check_output(["sh", "-ec", booking], text=True)
    path, booked, refused = map(json.loads, printed.splitlines())
    assert path["name"] == f"paths/{name}"
    assert booked["reservation"]["state"] == "RESERVATION_STATE_CONFIRMED"
    assert re.match(f"{name} is 20 Gbps short", refused["refusal"]["message"])

    with subprocess.Popen(["sh", "-c", f"exec {watching}"], stdout=subprocess.PIPE) as watch:
        try:
            assert json.loads(watch.stdout.readline()).keys() == {"revision"}
            cancel = {"name": booked["reservation"]["name"]}
            assert (
                post(server, "lanebook.v1.ReservationService/CancelReservation", cancel)[0] == 200
            )
            lines = map(json.loads, watch.stdout)
            (event,) = next(line["events"] for line in lines if "events" in line)
            assert event["reservation"]["state"] == "RESERVATION_STATE_CANCELLED"
        finally:
            watch.terminate()


def test_a_plan_is_submitted_awaited_and_read(server):
    files = {"sizesBytes": [4, 2, 2], "profits": [5, 4, 3]}
    request = {"files": files, "capacities": {"capacitiesBytes": [4]}}
    job = {"name": post(server, "lanebook.v1.PlanService/SubmitProfitPlan", request)[1]["name"]}
    _, done = post(server, "google.longrunning.Operations/WaitOperation", job)
    assert done["response"]["totalProfit"] == "7"
    assert done["metadata"]["state"] == "JOB_STATE_SUCCEEDED"
    _, schedule = post(server, "lanebook.v1.PlanService/ReadProfitSchedule", job)
    assert (sorted(schedule["files"]), schedule["rejectedFiles"]) == ([1, 2], [0])


def test_with_no_tokens_everyone_is_a_nameless_admin_of_this_site_only(server):
    who = "lanebook.v1.CallerService/GetCaller"
    assert post(server, who) == (200, {"role": "ROLE_ADMIN"})
    assert "--http-allow-host" in post(server, who, host="other.example")[1]["message"]
    assert "--http-allow-origin" in post(server, who, origin="http://other.example")[1]["message"]
