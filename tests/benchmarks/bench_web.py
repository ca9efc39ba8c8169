"""How long each view of the web page takes, from opening its address to its first full picture.

The network is that of the routes benchmark, with 100,000 reservations over 30 days. Each time is
the median of five loads in Chromium, and every load fetches and runs the page's files again.
"""

import statistics

import numpy as np

import lanebook
from tests.benchmarks.bench_routes import DAY, HOUR, network_links
from tests.benchmarks.harness import Row
from tests.stack import Server
from tests.web.browser import chromium, chromium_path

RESERVATIONS = 100_000
# The second frame begins once the first, which has the view, has been painted.
_NOTE_THE_TIME = """
window.drawn = new Promise((resolve) => {
  new MutationObserver(() => {
    if (!document.querySelector("main[aria-busy=false]")) return;
    requestAnimationFrame(() => requestAnimationFrame(() => resolve(performance.now())));
  }).observe(document, { subtree: true, attributeFilter: ["aria-busy"] });
});
"""


def fill(client):
    """Books some paths far more than others. Returns the busiest, and a plan's id."""
    links = network_links()
    links += [(b, a, rate) for a, b, rate in links]
    client.create_paths(
        lanebook.NewPath(f"p{n}", rate, from_node=a, to_node=b)
        for n, (a, b, rate) in enumerate(links)
    )
    rng = np.random.default_rng(1)
    weights = rng.lognormal(size=len(links))
    counts = rng.multinomial(RESERVATIONS, weights / weights.sum())
    now = np.datetime64("now")
    for n in np.flatnonzero(counts):
        starts = now + rng.integers(HOUR, 30 * DAY, counts[n])
        ends = starts + rng.integers(HOUR, 8 * HOUR, counts[n])
        rates = rng.integers(1, 10, counts[n]) * (links[n][2] // 1000)
        assert client.reserve_bulk(f"p{n}", rates, starts, ends).accepted.all()
    client.set_quota("*", max_rate="1Tbps")
    busiest = f"p{counts.argmax()}"
    live = lanebook.LivePaths([busiest], end=now + DAY)
    job = client.submit_profit_plan([10**9] * 1000, [1] * 1000, live)
    job.result()
    return busiest, job.id


def rows(scale=1):
    if scale > 1:
        return
    if not chromium_path():
        yield Row("The web page's views", "one second", 0, 0, note="needs Chromium")
        return
    with (
        Server("--workers", 1, "--http-listen", "127.0.0.1:0") as server,
        lanebook.Client(server.address, timeout=300) as client,
        chromium() as browser,
    ):
        path, job = fill(client)
        page = browser.new_page(base_url=server.web, viewport={"width": 1440, "height": 900})
        page.add_init_script(_NOTE_THE_TIME)

        def seconds_to_draw(address):
            page.goto(address)
            seconds = page.evaluate("window.drawn") / 1000
            assert not page.get_by_role("alert").inner_text()
            return seconds

        for view, address in {
            "the network": "/",
            "the busiest path": f"/path?id={path}",
            "a year of that path": f"/path?id={path}&range=365d",
            "the booking form": "/book",
            "outages": f"/outages?path={path}",
            "a plan of 1,000 files": f"/plan?id={job}",
            "usage": "/usage",
        }.items():
            seconds = statistics.median(seconds_to_draw(address) for _ in range(5))
            yield Row(f"The web page draws {view}", "one second", seconds, 1, within=1)
