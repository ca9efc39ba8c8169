"""What a viewer does, by the words that they see."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.web.conftest import ZONE

_MIDNIGHT = datetime.combine(
    datetime.now(ZoneInfo(ZONE)).date() + timedelta(days=2), time(), ZoneInfo(ZONE)
)


def at(hour):
    """An hour of the day after tomorrow, in the browser's zone."""
    return _MIDNIGHT + timedelta(hours=hour)


def typed(hour):
    return f"{at(hour):%Y-%m-%d %H:%M}"


def whole_day(path):
    """The address of a path's view of that day."""
    start, end = (at(hour).isoformat().replace("+", "%2B") for hour in (0, 24))
    return f"/path?id={path}&from={start}&to={end}"


def enter(page, **fields):
    for label, text in fields.items():
        page.get_by_label(label.replace("_", " "), exact=True).last.fill(text)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, name):
    page.get_by_role("radio", name=name, exact=True).check()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def sees(page, *texts):
    for text in texts:
        expect(page.locator("main")).to_contain_text(text)
