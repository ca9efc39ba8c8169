"""Rates, sizes, durations and money as people write them, in exact arithmetic.

Each parser takes `decimal`, the decimal mark if it is known, and most take `unit`, what a bare
number counts. With no mark, a point is decimal and a comma that could be either is refused.
"""

import re
import unicodedata
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache

MAX_AMOUNT = 10**18
MAX_MONEY_SCALE = 18

_NUMBER = r"[+-]?(?:[0-9](?:[0-9.,]|[ '’_](?=[0-9]{3}))*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER}) *([^0-9]*)")
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{1,40})?")
_DIGITS = re.compile(r"[0-9]*[.,][0-9.,]*(?: [0-9]{3}[0-9.,]*)*|[0-9]+(?:[ '’_][0-9]{3})+[0-9.,]*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Thousands, or the Indian lakh and crore.
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}(?:([.,'’_ ])[0-9]{3}(?:\1[0-9]{3})*|(?:,[0-9]{2})+,[0-9]{3})"
)
_LEDGER_NEGATIVE = re.compile(r"\A(?:\(([0-9][^()]*)\)|([0-9].*)-)\Z")
_MAX_LENGTH = 400

_PREFIXES = {"": 1}
for _power, (_letter, _decimal_name, _binary_name) in enumerate(
    zip(
        "kmgtpe",
        ("kilo", "mega", "giga", "tera", "peta", "exa"),
        ("kibi", "mebi", "gibi", "tebi", "pebi", "exbi"),
        strict=True,
    ),
    start=1,
):
    _PREFIXES |= dict.fromkeys((_letter, _decimal_name), 1000**_power)
    _PREFIXES |= dict.fromkeys((_letter + "i", _binary_name), 1024**_power)
_DATA_UNIT = re.compile(
    rf"(?P<prefix>{'|'.join(_PREFIXES)})(?P<base>bits?|bytes?|b)?"
    r"(?P<per>ps| ?(?:/|per) ?s(?:ec(?:ond)?)?)?",
    re.IGNORECASE | re.ASCII,
)

SECOND = 10**6
_MICROSECONDS = {
    name: length
    for names, length in (
        ("us μs microsecond microseconds", 1),
        ("ms msec millisecond milliseconds", 1000),
        ("s sec secs second seconds", SECOND),
        ("m min mins minute minutes", 60 * SECOND),
        ("h hr hrs hour hours", 3600 * SECOND),
        ("d day days", 86400 * SECOND),
        ("w wk week weeks", 7 * 86400 * SECOND),
        ("y yr year years", 365 * 86400 * SECOND),
    )
    for name in names.split()
}
_MAX_DURATION = 1000 * _MICROSECONDS["y"]
_DURATION_PART = re.compile(rf"(?![+-])({_NUMBER}) *([^\W\d]*)(?:,? +(?:and +)?)?")
# As in 2h30, whose last number counts the next smaller unit.
_LAST_UNIT_IMPLIED = re.compile(r".*(?<![\d.,])\d+ ?(d|h|hrs?|m|min) ?(\d\d?)", re.IGNORECASE)
_SMALLER_UNITS = {"d": ("h", 24), "h": ("m", 60), "m": ("s", 60)}
_CLOCK_DURATION = re.compile(r"(?:(\d+)(?: days?,? |d ?))?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_ISO_DURATION = re.compile(
    r"P(?=.)(?:{0}Y)?(?:{0}W)?(?:{0}D)?(?:T(?=.)(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(
        r"(\d+(?:[.,]\d+)?)"
    ),
    re.IGNORECASE,
)

LONE_PREFIX = re.compile(r"([0-9][0-9.,]*) ?([kmgtpe])", re.IGNORECASE)
# The least bare number that is likely to be meant, what it counts, and a likelier unit.
_BARE_NUMBERS = {
    "rate": (10**6, "bit/s", "Gbps"),
    "size": (10**4, "bytes", "GB"),
    "duration": (300, "seconds", "m"),
}

_CURRENCY_SIGNS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR"}
_CURRENCY_CODES = re.compile(
    "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|ILS|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|TRY"
    "|TWD|UAH|USD|ZAR"
)
_PRICE = re.compile(rf"(-?)([^0-9.,+-]*)({_NUMBER}) *([^0-9]*)")
# Controls, line separators, direction marks and overrides, lone surrogates and non-characters.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    """Text on one line, with controls and direction overrides spelled out as escapes."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def quoted(text: str) -> str:
    """Text as a message shows it: short, and with nothing that a terminal would obey."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def plain_text(text: str) -> str:
    """Text with full-width digits, typographic minus signs and no-break spaces made ordinary."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{quoted(text)} is too long")
    if not text.isascii():
        # Not for superscripts or fractions, which NFKC would turn into other numbers.
        text = "".join(
            char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)
            for char in text.replace("−", "-")
        )
    return text.strip()


def _reading(digits: str, decimal: str) -> str | None:
    """The digits in Python's spelling, if they make a number with this decimal mark."""
    whole, _, fraction = digits.partition(decimal)
    if fraction and not fraction.isdigit():
        return None
    if whole and not whole.isdigit():
        if not _GROUPED.fullmatch(whole):
            return None
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}"


def decimal_marks(text: str) -> str:
    """The decimal marks that the number in some text allows: ".", ",", ".," or, if it has no
    mark or is malformed, none."""
    match = _DIGITS.search(plain_text(text[:_MAX_LENGTH]))
    if not match or not match[0].strip(".,") or not {".", ","} & set(match[0]):
        return ""
    return "".join(mark for mark in ".," if _reading(match[0], mark))


def ambiguous_number(text: str) -> ValueError:
    """The error for a number such as 1,234, whose mark may group digits or start a fraction."""
    return ValueError(
        f"{quoted(text)} is ambiguous: its mark may be decimal or may separate thousands; "
        "write it without that mark or, for a file, pass --decimal point or --decimal comma"
    )


def _number(number: str, decimal: str | None, text: str) -> Decimal:
    if decimal != "," and _PLAIN.fullmatch(number):
        return Decimal(number)
    mantissa, _, exponent = number.lower().partition("e")
    digits = mantissa.lstrip("+-")
    if decimal is None and "," in digits and not exponent and _EITHER_WAY.fullmatch(digits):
        raise ambiguous_number(text)
    marks = decimal or ("," if exponent and "," in digits and "." not in digits else ".,")
    for mark in marks:
        if reading := _reading(digits, mark):
            return Decimal(f"{'-' * mantissa.startswith('-')}{reading}e{exponent or 0}")
    detail = f" with the decimal mark {decimal!r} (see --decimal)" if decimal else ""
    raise ValueError(f"{quoted(text)} is not a number{detail}")


def parse_number(text: str, decimal: str | None = None) -> Decimal:
    """A finite number with no unit. Accountants' (40) and 40- are negative."""
    match = _QUANTITY.fullmatch(_LEDGER_NEGATIVE.sub(r"-\1\2", plain_text(text)))
    if not match or match[2]:
        raise ValueError(f"{quoted(text)} is not a number")
    return _number(match[1], decimal, text)


def _bits(unit: str, *, per_second: bool) -> int:
    match = _DATA_UNIT.fullmatch(unit)
    if not match or (match["per"] and not match["base"]):
        known = "bps, Mbps, Gbps or MB/s" if per_second else "B, MB, GB or GiB"
        raise ValueError(f"{quoted(unit)} is not a known unit, such as {known}")
    prefix, base, per = match["prefix"], match["base"], match["per"] or ""
    factor = _PREFIXES[prefix.lower()]
    if base is None:
        return factor if per_second else 8 * factor
    if per_second and not per:
        raise ValueError(f"{quoted(unit)} is a unit of size, and a rate such as Gbps is needed")
    if per and not per_second:
        raise ValueError(f"{quoted(unit)} is a unit of rate, and a size such as GB is needed")
    # Whoever types in one case throughout has not chosen between b and B.
    if len(base) == 1 and (per == "PS" if base == "B" else unit.islower() and per != "ps"):
        letter, tail = prefix.capitalize(), "/s" * per_second
        raise ValueError(
            f"{quoted(unit)} may mean bits or bytes: write {letter}bit{tail} or {letter}B{tail}"
        )
    return 8 * factor if base == "B" or base.lower().startswith("byte") else factor


@lru_cache(maxsize=256)
def rate_unit(unit: str) -> int:
    """The bit/s in a unit of rate."""
    return _bits(unit, per_second=True)


@lru_cache(maxsize=256)
def size_unit(unit: str) -> int:
    """The bits in a unit of size."""
    return _bits(unit, per_second=False)


def duration_unit(unit: str) -> int:
    """The microseconds in a unit of time."""
    if unit == "M":
        raise ValueError("'M' may mean minutes or months: write min, or a number of days")
    if unit.lower() not in _MICROSECONDS:
        raise ValueError(f"{quoted(unit)} is not a known unit, such as s, m, h or d")
    return _MICROSECONDS[unit.lower()]


def currency_unit(unit: str) -> str:
    """The ISO code of a currency's sign or code."""
    code = _CURRENCY_SIGNS.get(unit, unit.upper())
    if _CURRENCY_CODES.fullmatch(code) or (len(unit) == 1 and unicodedata.category(unit) == "Sc"):
        return code
    raise ValueError(f"{quoted(unit)} is not a known currency")


def _amount(
    text: str, decimal: str | None, unit: str, bits_in: Callable[[str], int], base: str
) -> int:
    """A count of `base`, which is bytes or bit/s."""
    base_bits = 8 if base == "bytes" else 1
    match = _QUANTITY.fullmatch(plain_text(text))
    if not match:
        example = "a size, such as 1.5TB" if base == "bytes" else "a rate, such as 10Gbps"
        raise ValueError(f"{quoted(text)} is not {example}")
    try:
        bits = bits_in(match[2] or unit)
    except ValueError as error:
        raise ValueError(f"in {quoted(text)}, {error}") from None
    numerator, denominator = _number(match[1], decimal, text).as_integer_ratio()
    if numerator < 0:
        raise ValueError(f"{quoted(text)} is negative")
    # Rounding down keeps sums true: parts that fit a whole on paper still fit it.
    amount, fraction = divmod(numerator * bits, denominator * base_bits)
    if fraction and (bits <= base_bits or not amount):
        raise ValueError(f"{quoted(text)} is not a whole number of {base}; is a unit missing?")
    if amount > MAX_AMOUNT:
        raise ValueError(f"{quoted(text)} is more than the limit of 10^18 {base}")
    return amount


def parse_rate(text: str, decimal: str | None = None, unit: str = "") -> int:
    """A rate in bit/s, from `10Gbps`, `1.25 GB/s`, `100G` or a bare number."""
    return _amount(text, decimal, unit, rate_unit, "bit/s")


def parse_size(text: str, decimal: str | None = None, unit: str = "") -> int:
    """A size in bytes, from `1.5 TB`, `4GiB`, `8Gbit` or a bare number."""
    return _amount(text, decimal, unit, size_unit, "bytes")


def _duration_parts(text: str, decimal: str | None, unit: str) -> list[tuple[Decimal, int]]:
    """Each number of a duration, with the microseconds in its unit."""
    spelling = plain_text(text)
    for pattern, units in ((_CLOCK_DURATION, "dhms"), (_ISO_DURATION, "ywdhms")):
        if match := pattern.fullmatch(spelling):
            return [
                (Decimal(number.replace(",", ".")), _MICROSECONDS[name])
                for number, name in zip(match.groups(), units, strict=True)
                if number
            ]
    if re.fullmatch(r"\d+:\d\d", spelling):
        raise ValueError(
            f"{quoted(text)} may be hours or minutes: write {spelling}:00, or use units"
        )
    if spelling.startswith("-"):
        raise ValueError(f"{quoted(text)} is negative")
    if short := _LAST_UNIT_IMPLIED.fullmatch(spelling):
        smaller, count = _SMALLER_UNITS[short[1][0].lower()]
        spelling += smaller * (int(short[2]) < count)
    found = list(_DURATION_PART.finditer(spelling))
    if (
        not found
        or "".join(part[0] for part in found) != spelling
        or (len(found) > 1 and not all(part[2] for part in found))
    ):
        raise ValueError(f"{quoted(text)} is not a duration, such as 90m, 1h30m or 1:30:00")
    try:
        lengths = [duration_unit(part[2] or unit or "s") for part in found]
    except ValueError as error:
        raise ValueError(f"in {quoted(text)}, {error}") from None
    return [
        (_number(part[1], decimal, text), length)
        for part, length in zip(found, lengths, strict=True)
    ]


def parse_duration(text: str, decimal: str | None = None, unit: str = "") -> timedelta:
    """A duration, from `90m`, `1h30m`, `365d`, `1:30:00`, `PT90M` or bare seconds."""
    microseconds = 0
    for number, length in _duration_parts(text, decimal, unit):
        numerator, denominator = number.as_integer_ratio()
        microseconds += numerator * length // denominator
    if microseconds > _MAX_DURATION:
        raise ValueError(f"{quoted(text)} is longer than 1000 years")
    return timedelta(microseconds=microseconds)


def parse_price(text: str, decimal: str | None = None) -> tuple[Decimal, str]:
    """An amount of money, and the code of the currency written beside it, if any."""
    match = _PRICE.fullmatch(plain_text(text))
    try:
        if not match or (match[2] and match[4]):
            raise ValueError
        sign = (match[2] or match[4]).strip()
        currency = sign and currency_unit(sign)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not an amount of money, such as 12.50") from None
    amount = _number(match[3], decimal, text)
    if amount < 0 or (match[1] and amount):
        raise ValueError(f"{quoted(text)} is negative")
    if 10**MAX_MONEY_SCALE % amount.as_integer_ratio()[1]:
        raise ValueError(f"{quoted(text)} has more than {MAX_MONEY_SCALE} decimal places")
    return amount.copy_abs(), currency


def parse_money(text: str, decimal: str | None = None) -> Decimal:
    """An amount of money that is not negative, from `12.50`, `$1,200.00` or `3,5 EUR`."""
    return parse_price(text, decimal)[0]


def missing_unit(kind: str, text: str) -> str | None:
    """A warning for a `rate`, `size` or `duration` that has no unit, and is too small to be meant
    in the unit that it then gets; or for a size such as `1.0M`, which tools print for MiB."""
    if kind == "size" and (lone := LONE_PREFIX.fullmatch(text)):
        number, prefix = lone[1], lone[2].upper()
        return (
            f"{text} was read as {number} {prefix}B, in powers of 1,000; write {number}{prefix}iB "
            "if it is in powers of 1,024, as du and ls print it"
        )
    least, meaning, likely = _BARE_NUMBERS[kind]
    if not (_PLAIN.fullmatch(text) and 0 < float(text) < least):
        return None
    return (
        f"{text} has no unit, so it counts {meaning}; otherwise write a unit, as in {text}{likely}"
    )


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 path`, `1,000 paths`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _format_amount(amount: int, unit: str, *, down: bool = False) -> str:
    for power, prefix in enumerate(("", "k", "M", "G", "T", "P", "E")):
        hundredths = (200 * abs(amount) + 1000**power * (not down)) // (2 * 1000**power)
        if hundredths < 100_000 or prefix == "E":
            break
    digits = f"{hundredths // 100}.{hundredths % 100:02}".rstrip("0").rstrip(".")
    return f"{'-' * (amount < 0)}{digits} {prefix}{unit}"


def format_rate(bps: int) -> str:
    """A rate for people, to two decimal places: `2.5 Gbps`."""
    return _format_amount(int(bps), "bps")


def format_free_rate(bps: int) -> str:
    """A rate that is on offer, rounded down so that what is printed can be booked."""
    return _format_amount(int(bps), "bps", down=True)


def format_size(size: int) -> str:
    """A size for people, to two decimal places: `1.5 TB`."""
    return _format_amount(int(size), "B")


def format_duration(duration: timedelta) -> str:
    """A duration, exactly: `1h30m`, `365d`, `0.25s`."""
    rest = abs(duration) // timedelta(microseconds=1)
    text = ""
    for unit in "dhm":
        count, rest = divmod(rest, _MICROSECONDS[unit])
        text += f"{count}{unit}" * bool(count)
    if rest or not text:
        text += f"{rest // SECOND}.{rest % SECOND:06}".rstrip("0").rstrip(".") + "s"
    return "-" * (duration < timedelta()) + text
