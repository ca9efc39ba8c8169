"""A series as a plain list of Python numbers, for the tests to hold the real one against."""

import math
import operator

from lanebook_server.blocks import Op

UPDATES = {
    Op.SET: lambda cell, value: value,
    Op.ADD: operator.add,
    Op.MULTIPLY: operator.mul,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
    Op.XOR: operator.xor,
}
QUERIES = {
    Op.GET: lambda cells: cells[0],
    Op.SUM: sum,
    Op.MIN: min,
    Op.MAX: max,
    Op.PRODUCT: math.prod,
    Op.ALL: all,
    Op.ANY: any,
    Op.PARITY: lambda cells: sum(cells) % 2,
    Op.COUNT: sum,
}
NUMERIC_UPDATES = (Op.SET, Op.ADD, Op.MULTIPLY)
NUMERIC_QUERIES = (Op.GET, Op.SUM, Op.MIN, Op.MAX, Op.PRODUCT, Op.MAX_SEGMENT)


def updated(cells, op, start, end, value):
    return cells[:start] + [UPDATES[op](cell, value) for cell in cells[start:end]] + cells[end:]


def max_segment(cells, start, end):
    """The greatest difference of two prefix sums: the shortest, and of those the first."""
    best, prefix, least, least_at = (0, 0, -start), 0, 0, start
    for at in range(start + 1, end + 1):
        prefix += cells[at - 1]
        if prefix <= least:
            least, least_at = prefix, at
        best = max(best, (prefix - least, least_at - at, -least_at))
    return best[0], -best[2], -best[2] - best[1]


def answer(cells, op, start, end):
    if op is Op.MAX_SEGMENT:
        return max_segment(cells, start, end)[0]
    return QUERIES[op](cells[start:end])


def random_range(rng, length, op=None):
    if op is Op.GET or rng.random() < 0.1:
        start = rng.randrange(length)
        return start, start + 1
    if rng.random() < 0.15:
        return 0, length
    start, end = sorted(rng.randint(0, length) for _ in range(2))
    return (
        random_range(rng, length, op) if start == end and op in (Op.MIN, Op.MAX) else (start, end)
    )


def columns(rows):
    return [list(column) for column in zip(*rows, strict=True)]
