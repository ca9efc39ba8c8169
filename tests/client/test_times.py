import zoneinfo
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from lanebook._times import TimeParser, format_time, parse_time, parse_zone

NOW = datetime(2027, 3, 4, 13, 30, tzinfo=UTC)
BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-04T15:30:00Z",
        "2027-03-04t15:30:00.000z",
        "2027-03-04 21:00:00+05:30",
        "2027-03-04T10:30:00-0500",
        "2027-03-04 16:30:00+01",
        "2027-03-04 15:30 UTC",
        "2027-03-04 16:30 Europe/Berlin",
        "2027-03-04T16:30:00+01:00[Europe/Berlin]",
        "2027/3/4 15:30",
        "04.03.2027 15:30",
        "4 Mar 2027 15:30",
        "04-MAR-27 15:30",
        "March 4th, 2027 at 3:30 PM",
        "Thu, 04 Mar 2027 15:30:00 GMT",
        "Thu Mar  4 15:30:00 UTC 2027",
        "2027年3月4日 15:30",
        "20270304T153000Z",
        "1804174200",
        "1804174200000",
        "46450.6458333333",
        "+2h",
        "now + 120m",
        "in 2 hours",
        "today 3:30pm",
        "15:30",
        "at 3:30pm",
        "tonight 15:30",
        "16:30 Europe/Berlin",
        "Thursday 15:30",
        "this thu at 15:30",
        "3:30pm on Thursday",
        "4 Mar 15:30",
        "2h",
        "+1h60m",
        "2 hours from now",
    ],
)
def test_spellings_of_one_moment(text):
    assert format_time(parse_time(text, now=NOW)) == "2027-03-04T15:30:00Z"


@pytest.mark.parametrize(
    ("text", "options", "moment"),
    [
        ("now", {}, "2027-03-04T13:30:00Z"),
        ("9am", {}, "2027-03-05T09:00:00Z"),
        ("14:00", {"zone": BERLIN}, "2027-03-05T13:00:00Z"),
        ("noon", {}, "2027-03-05T12:00:00Z"),
        ("midnight", {}, "2027-03-05T00:00:00Z"),
        ("Friday", {"zone": BERLIN}, "2027-03-04T23:00:00Z"),
        ("Thursday", {}, "2027-03-11T00:00:00Z"),
        ("next thursday 22:00", {}, "2027-03-11T22:00:00Z"),
        ("next monday 9am", {}, "2027-03-08T09:00:00Z"),
        ("last Thursday", {}, "2027-02-25T00:00:00Z"),
        ("Feb 29", {}, "2028-02-29T00:00:00Z"),
        ("3d", {}, "2027-03-07T13:30:00Z"),
        ("+2h30", {}, "2027-03-04T16:00:00Z"),
        ("90 min ago", {}, "2027-03-04T12:00:00Z"),
        ("2027-03-04", {"zone": BERLIN}, "2027-03-03T23:00:00Z"),
        ("2027-03-04 24:00", {}, "2027-03-05T00:00:00Z"),
        ("4 Mar 2027 12:05 am", {}, "2027-03-04T00:05:00Z"),
        ("13/04/2027", {}, "2027-04-13T00:00:00Z"),
        ("04/04/2027", {}, "2027-04-04T00:00:00Z"),
        ("03/04/2027", {"date_order": "dmy"}, "2027-04-03T00:00:00Z"),
        ("03/04/27", {"date_order": "mdy"}, "2027-03-04T00:00:00Z"),
        ("2027-10-31 02:30", {"zone": BERLIN, "dst": "earlier"}, "2027-10-31T00:30:00Z"),
        ("2027-10-31 02:30", {"zone": BERLIN, "dst": "later"}, "2027-10-31T01:30:00Z"),
        ("2027-03-28 02:30", {"zone": BERLIN, "dst": "later"}, "2027-03-28T01:30:00Z"),
    ],
)
def test_readings(text, options, moment):
    assert format_time(parse_time(text, now=NOW, **options)) == moment


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2027", "--date-order dmy for 2027-04-03 or --date-order mdy for 2027-03-04"),
        ("27-03-04", "--date-order"),
        ("2027-10-31 02:30", "repeated.*--dst"),
        ("2027-03-28 02:30", "skipped.*--dst"),
        ("2027-03-04 10:00 CST", "--timezone"),
        ("2027-02-30T10:00:00Z", "not a time"),
        ("2027-03-04 13:00 pm", "not a time"),
        ("Fri 4 Mar 2027", "2027-03-04 is a Thursday"),
        ("Monday, 2027-03-04 10:00", "is a Thursday"),
        ("Fri, 04 Mar 2027 15:30:00 GMT", "is a Thursday"),
        ("30 Feb", "not a time"),
        ("Mar 2027", "not a time"),
        ("tonight", "not a time"),
        ("25:00", "not a time"),
        ("", "not a time"),
        ("3600", "not a time"),
        ("9999-12-31T23:00:00-05:00", "out of range"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        parse_time(text, zone=BERLIN)


def test_an_open_date_follows_its_start_or_looks_back():
    parser = TimeParser(now=NOW, zone=BERLIN)
    start = parser.parse("27 Mar 22:00")
    # The clocks go forward in that night.
    assert parser.parse("06:00", start) - start == timedelta(hours=7)
    assert format_time(parser.parse("Monday", past=True)) == "2027-02-28T23:00:00Z"
    assert format_time(parser.parse("14:00", past=True)) == "2027-03-04T13:00:00Z"


def test_a_zone_in_any_case_and_a_city_alone():
    assert parse_zone("europe/berlin") is BERLIN
    with pytest.raises(ValueError, match="did you mean America/New_York"):
        parse_zone("New York")


def test_a_parser_tells_whether_it_assumed_a_zone():
    parser = TimeParser(zone=BERLIN)
    parser.parse("2027-03-04T10:00:00Z")
    assert not parser.used_zone
    parser.parse("2027-03-04T10:00:00")
    assert parser.used_zone


@pytest.mark.parametrize("name", ["Mars/Olympus", "Europe", "", "+25:00"])
def test_an_unknown_zone(name):
    with pytest.raises(ValueError, match="not a time zone"):
        parse_zone(name)


def test_a_named_zone_needs_no_files_of_the_system():
    zoneinfo.reset_tzpath([])
    ZoneInfo.clear_cache(only_keys=["Asia/Kathmandu"])
    try:
        assert NOW.astimezone(parse_zone("Asia/Kathmandu")).utcoffset() == timedelta(minutes=345)
    finally:
        zoneinfo.reset_tzpath()
