"""The cheapest time, held against trying every placement."""

import itertools
import random
from fractions import Fraction

import pytest

from lanebook.v1 import series_pb2
from lanebook_server.calls import errors
from tests.server import messages as m
from tests.server.booking.shorthand import T, book, profile

SLOT, SLOTS, GIGA = 8, 6, 10**9
SERIES = "paths/p/series/price"


def create_prices(call, values, start, step):
    series = {"cell_type": "CELL_TYPE_DOUBLE", "length": len(values)}
    series |= {"start_time": m.seconds(start), "step_duration": m.seconds(step)}
    request = series_pb2.CreateSeriesRequest(
        parent="paths/p", series_id="price", series=series, values={"double_values": values}
    )
    call("CreateSeries", request)


def is_one_run(rates):
    used = [slot for slot, rate in enumerate(rates) if rate]
    return len({rates[slot] for slot in range(used[0], used[-1] + 1)}) == 1


def span(rates):
    used = [slot for slot, rate in enumerate(rates) if rate]
    return used[-1] - used[0] + 1


@pytest.mark.parametrize("seed", range(12))
def test_no_placement_costs_less(call, seed):
    rng = random.Random(seed)
    call("CreatePath", m.new_path("p", 3, SLOT, 20 * SLOT))
    step, origin = rng.choice([3, 8, 20]), T - rng.randrange(5)
    values = [rng.randint(-3, 6) * GIGA for _ in range(30)]
    create_prices(call, values, origin, step)
    # One bit/s for one slot is a byte, so these are the costs of that.
    seconds = [Fraction(values[(T + t - origin) // step], GIGA * SLOT) for t in range(SLOTS * SLOT)]
    prices = [sum(seconds[slot * SLOT : (slot + 1) * SLOT]) for slot in range(SLOTS)]
    room = [rng.choice([0, 1, 2, 3, 3]) for _ in range(SLOTS)]
    for slot in (slot for slot in range(SLOTS) if room[slot] < 3):
        book(call, m.fixed("p", 3 - room[slot], T + slot * SLOT, T + (slot + 1) * SLOT))
    longest = rng.choice([SLOTS, SLOTS, 3])
    call("SetQuota", m.quota("*", duration=longest * SLOT))
    every = [
        r
        for r in itertools.product(*(range(free + 1) for free in room))
        if any(r) and span(r) <= longest
    ]

    def cost(rates):
        return float(sum(rate * price for rate, price in zip(rates, prices, strict=True)))

    window = {"deadline": T + SLOTS * SLOT, "dry_run": True}
    cases = []
    for size, cap in itertools.product((1, 3, 5, 7), (2, 3)):
        capped = [rates for rates in every if max(rates) <= cap]
        cases.append((m.volume("p", size, cap, **window), [r for r in capped if sum(r) == size]))
        constant = [r for r in capped if is_one_run(r) and max(r) == -(-size // span(r))]
        cases.append((m.volume("p", size, cap, constant=True, **window), constant))
    for rate, length in itertools.product((1, 2), (1, 2, 4)):
        fits = [r for r in every if is_one_run(r) and (max(r), span(r)) == (rate, length)]
        cases.append((m.flexible("p", rate, length * SLOT, **window), fits))

    def rates_of(reservation):
        steps = profile(reservation)
        return tuple(sum(r for s, e, r in steps if s <= slot * SLOT < e) for slot in range(SLOTS))

    for request, possible in cases:
        earliest = call("Reserve", request).reservation
        request.cheapest_series = SERIES
        found = call("Reserve", request).reservation
        assert bool(found.name) == bool(possible)
        if possible:
            assert rates_of(found) in possible
            assert [found.cost, cost(rates_of(found))] == pytest.approx(
                [min(map(cost, possible))] * 2
            )
            assert found.earliest_cost == pytest.approx(cost(rates_of(earliest)))


def test_a_window_that_the_series_does_not_cover_says_how_far_it_reaches(call):
    call("CreatePath", m.new_path("p"))
    create_prices(call, [5, 1, 1, 9], T + 20, 20)
    for window in (T + 20, T + 110), (T, T + 100), (T + 100, None):
        with pytest.raises(errors.OutOfRange, match=r"reaches from .*03:33:40Z to .*03:35:00Z"):
            call("Reserve", m.volume("p", 10, 0, *window, cheapest_series=SERIES))
    assert profile(book(call, m.volume("p", 250, 0, T + 20, cheapest_series=SERIES))) == [
        (40, 60, 100)
    ]
    with pytest.raises(errors.NotFound, match="cheapest_series"):
        call("Reserve", m.volume("p", 10, cheapest_series="paths/p/series/other"))
