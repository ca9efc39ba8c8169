"""The arithmetic of steps, against a list with one rate for each second."""

import math
import operator
import random

import pytest

from lanebook._sending import steps as st

SECONDS = 36


def some_rates(chance):
    rates = []
    while len(rates) < SECONDS:
        rates += [chance.choice([0, 0, 8, 16, 40])] * chance.randint(1, 7)
    return rates[:SECONDS]


def to_steps(rates):
    return st.joined(st.Step(second, second + 1, rate) for second, rate in enumerate(rates))


@pytest.mark.parametrize("seed", range(100))
def test_every_operation_agrees_with_a_list_of_seconds(seed):
    chance = random.Random(seed)
    rates, others, slot = some_rates(chance), some_rates(chance), chance.choice([1, 2, 3, 6])
    steps, other = to_steps(rates), to_steps(others)
    slots = [
        slice(second // slot * slot, second // slot * slot + slot) for second in range(SECONDS)
    ]
    start, end = sorted(chance.sample(range(SECONDS), 2))

    assert [st.rate_at(steps, second) for second in range(SECONDS)] == rates
    changes = (s for s, rate in enumerate([*rates, 0]) if s > start and rate != rates[start])
    assert st.next_change(steps, start) == next(changes, math.inf)
    assert st.carried_bytes(st.between(steps, start, end)) == sum(rates[start:end]) / 8
    for operation in (min, operator.add):
        assert st.combined(operation, steps, other) == to_steps(map(operation, rates, others))
    assert st.lowest_by_slot(steps, slot) == to_steps(min(rates[each]) for each in slots)
    touched = (rate * any(others[each]) for rate, each in zip(rates, slots, strict=True))
    assert st.during(steps, other, slot) == to_steps(touched)
    size = chance.randint(1, 80)
    enough = (second for second in range(SECONDS + 1) if sum(rates[:second]) >= 8 * size)
    finish = st.finish_time(steps, size)
    assert (finish if finish == math.inf else math.ceil(finish)) == next(enough, math.inf)
    runs = "".join("x" if rate else " " for rate in rates).split()
    assert [part[-1].end - part[0].start for part in st.stretches(steps)] == list(map(len, runs))
