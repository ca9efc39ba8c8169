"""The cheapest parts of some free rate, against a list with one entry for each slot."""

import math
import random

import pytest

from lanebook._sending import steps as st
from lanebook._sending.prices import Priced, Prices, offers

SECONDS, MBPS = 60, 10**6


def some_route(chance):
    """Returns a route, and the bytes and the price of a gigabyte in each of its slots."""
    slot, step = chance.choice([1, 2, 3]), chance.choice([1, 2, 5, 6])
    values = [chance.randint(-3, 9) for _ in range(SECONDS // step)]
    rates = [800 * MBPS]
    while len(rates) < SECONDS // slot:
        rates += [chance.choice([0, 800, 800, 2400]) * MBPS] * chance.randint(1, 9)
    starts = range(0, SECONDS, slot)
    steps = st.joined(st.Step(t, t + slot, rate) for t, rate in zip(starts, rates, strict=False))
    slots = [
        (rate * slot / 8, sum(values[second // step] for second in range(t, t + slot)) / slot)
        for t, rate in zip(starts, rates, strict=False)
    ]
    return Priced(steps, slot, Prices(0, step, values)), slots


def filled(slots, size):
    """Returns the cost of filling slots in turn; infinity if one has no room, or all too little."""
    cost = 0
    for room, price in slots:
        if not room:
            break
        cost, size = cost + min(room, size) * price / 1e9, size - room
        if size <= 0:
            return cost
    return math.inf


@pytest.mark.parametrize("seed", range(100))
def test_the_first_offer_costs_the_least_and_one_is_the_cheapest_stretch(seed):
    chance = random.Random(seed)
    routes, slots = zip(*(some_route(chance) for _ in range(chance.randint(1, 3))), strict=True)
    everything = sorted((each for some in slots for each in some if each[0]), key=lambda s: s[1])
    size = int(chance.uniform(0.01, 0.6) * sum(room for room, _ in everything))
    found = offers(routes, size)

    for offer in found:
        assert sum(map(st.carried_bytes, offer)) >= size
        for route, steps in zip(routes, offer, strict=True):
            assert st.combined(min, steps, route.steps) == steps
            assert all(step.start % route.slot == 0 for step in steps)
    taken = sum(map(st.carried_bytes, found[0]))
    cost = sum(route.prices.cost(steps) for route, steps in zip(routes, found[0], strict=True))
    assert cost == pytest.approx(filled(everything, taken), abs=1e-6)
    assert taken - size < max(room for room, _ in everything)

    least = min(filled(some[first:], size) for some in slots for first in range(len(some)))
    unbroken = [
        filled(some[int(steps[0].start) // route.slot :], size)
        for offer in found
        for route, some, steps in zip(routes, slots, offer, strict=True)
        if steps
    ]
    assert min(unbroken) == pytest.approx(least, abs=1e-6)
