"""Takes the manual's picture of the page, from the demo's server."""

import sys
from datetime import UTC, datetime, timedelta

from tests.manual import ROOT
from tests.stack import Process
from tests.web.browser import chromium, drawn


class Demo(Process):
    ready_pattern = r"page is at (\S+)\n"

    def __init__(self):
        super().__init__()
        self.command = [sys.executable, ROOT / "client/examples/demo.py", "--explore"]


def main():
    midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    with Demo() as demo, chromium() as browser:
        page = browser.new_page(
            viewport={"width": 1360, "height": 826},
            device_scale_factor=1.5,
            color_scheme="dark",
            timezone_id="Europe/Zurich",
        )
        page.goto(f"{demo.ready[1]}/?at={midnight + timedelta(days=1, hours=17):%FT%TZ}")
        drawn(page).screenshot(path=ROOT / "docs/images/web.png")


if __name__ == "__main__":
    main()
