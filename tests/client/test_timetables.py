from datetime import timedelta

import pytest

from lanebook._timetables import Span, format_span, parse_span

WORKDAYS = (1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("text", "days", "hours"),
    [
        ("Mon-Fri 22:00-06:00 1Gbps", WORKDAYS, (22, 6)),
        ("monday to friday  22:00 – 6:00, 1 Gbit/s", WORKDAYS, (22, 6)),
        ("weekdays 9am-5:30pm 1G", WORKDAYS, (9, 17.5)),
        ("22:00-06:00 1Gbps", (), (22, 6)),
        ("9-17 1000000000", (), (9, 17)),
        ("Fri-Mon 18:00-24:00 1G", (1, 5, 6, 7), (18, 24)),
        ("Tue, Thurs and Sundays midnight-noon 1G", (2, 4, 7), (0, 12)),
        ("Sat,Sun 1Gbps", (6, 7), (0, 24)),
    ],
)
def test_a_span_reads_and_reads_back(text, days, hours):
    span = Span(days, *(timedelta(hours=hour) for hour in hours), 10**9)
    assert parse_span(text) == span == parse_span(format_span(span))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1Gbps", "not a span"),
        ("Mon 22:00 1Gbps", "not a span"),
        ("Mon 22:00-06:00", "not a span"),
        ("Mon-Fry 22:00-06:00 1G", "'fry' is not a day"),
        ("T 22:00-06:00 1G", "'t' is not a day"),
        ("Mon 25:00-06:00 1G", "'25:00' is not a time of day"),
        ("Mon 22:00-06:00 1GB", "unit of size"),
        ("Mon 22:00-06:00 -1G", "not a span"),
        ("Mon -1G", "not a span"),
    ],
)
def test_a_bad_span(text, message):
    with pytest.raises(ValueError, match=message):
        parse_span(text)
