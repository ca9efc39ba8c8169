from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lanebook._units import (
    format_duration,
    format_rate,
    format_size,
    parse_duration,
    parse_money,
    parse_number,
    parse_rate,
    parse_size,
)

MINUTE = timedelta(minutes=1)


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_rate, "10Gbps", 10**10),
        (parse_rate, "10GB/s", 8 * 10**10),
        (parse_rate, "10 Gb/s", 10**10),
        (parse_rate, "1MBps", 8 * 10**6),
        (parse_rate, "2.5 gbps", 25 * 10**8),
        (parse_rate, "100G", 10**11),
        (parse_rate, "3 megabits per second", 3 * 10**6),
        (parse_rate, "1KiB/s", 8192),
        (parse_rate, "1e9", 10**9),
        (parse_rate, "999999999999999999", 10**18 - 1),
        (parse_size, "1.5 TB", 15 * 10**11),
        (parse_size, "4GiB", 2**32),
        (parse_size, "8Mb", 10**6),
        (parse_size, "8MB", 8 * 10**6),
        (parse_size, "1EB", 10**18),
        (parse_size, "0.1GiB", 107374182),
        (parse_size, "9007199.254740993GB", 2**53 + 1),
        (parse_size, "1,5\u00a0GB", 15 * 10**8),
        (parse_duration, "90", 1.5 * MINUTE),
        (parse_duration, "1h30m", 90 * MINUTE),
        (parse_duration, "1 hour and 30 minutes", 90 * MINUTE),
        (parse_duration, "1:30:00", 90 * MINUTE),
        (parse_duration, "PT1.5H", 90 * MINUTE),
        (parse_duration, "P1DT1M", 1441 * MINUTE),
        (parse_duration, "1 day, 0:01:00", 1441 * MINUTE),
        (parse_duration, "365d", timedelta(days=365)),
        (parse_money, "$1,200.10", Decimal("1200.1")),
        (parse_money, "1.200,10 €", Decimal("1200.1")),
        (parse_money, "0,125", Decimal("0.125")),
        (parse_money, "1.234", Decimal("1.234")),
        (parse_money, "1'234.5 CHF", Decimal("1234.5")),
        (parse_number, "1,23,456", 123456),
        (parse_number, "1.234.567", 1234567),
        (parse_number, "1,5E+3", 1500),
        (parse_number, "\u2212\uff14\uff10", -40),
        (parse_number, "(40)", -40),
    ],
)
def test_spellings(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_size, "10mb", "Mbit or MB"),
        (parse_rate, "10mb/s", "Mbit/s or MB/s"),
        (parse_rate, "10GBPS", "bits or bytes"),
        (parse_rate, "10GB", "unit of size"),
        (parse_size, "10Gbps", "unit of rate"),
        (parse_size, "1.5", "whole number of bytes"),
        (parse_size, "3bit", "whole number of bytes"),
        (parse_size, "1.1EB", "limit"),
        (parse_size, "10²", "not a known unit"),
        (parse_rate, "-1", "negative"),
        (parse_rate, "1,234", "--decimal"),
        (parse_rate, "1e999999999", "not a rate"),
        (parse_duration, "1:30", "hours or minutes"),
        (parse_duration, "3M", "months"),
        (parse_duration, "P1M", "not a duration"),
        (parse_duration, "1h75", "not a duration"),
        (parse_duration, "1.5h30", "not a duration"),
        (parse_duration, "1e30d", "longer than"),
        (parse_money, "NaN", "not an amount"),
        (parse_money, "5k", "not an amount"),
        (parse_money, "-$5", "negative"),
        (parse_money, "1e-19", "decimal places"),
        (parse_number, "1,2,3", "not a number"),
        (parse_number, "12,34.5", "not a number"),
    ],
)
def test_refusals(parse, text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


@pytest.mark.parametrize(("short", "full"), [("2h30", "150m"), ("1m30", "90s"), ("1d12", "36h")])
def test_a_last_number_counts_the_next_smaller_unit(short, full):
    assert parse_duration(short) == parse_duration(full)


def test_a_given_decimal_mark_settles_and_is_enforced():
    assert parse_number("1,234", ".") == parse_number("1.234", ",") == 1234
    assert parse_number("1,234", ",") == Decimal("1.234")
    with pytest.raises(ValueError, match="--decimal"):
        parse_number("1.5", ",")


def test_formats():
    assert format_rate(0) == "0 bps"
    assert format_rate(2_500_000_000) == "2.5 Gbps"
    assert format_size(999_999) == "1 MB"
    assert format_size(100 * 10**9) == "100 GB"
    assert format_duration(90 * MINUTE) == "1h30m"
    assert format_duration(timedelta(seconds=10)) == "10s"


@settings(derandomize=True)
@given(st.timedeltas(timedelta(), timedelta(days=9999)))
def test_a_formatted_duration_reads_back(duration):
    assert parse_duration(format_duration(duration)) == duration


@settings(derandomize=True)
@given(st.integers(0, 10**18))
def test_no_digit_is_lost(amount):
    gigas = f"{amount // 10**9}.{amount % 10**9:09}"
    assert parse_size(gigas + "GB") == parse_rate(gigas + "Gbps") == amount
