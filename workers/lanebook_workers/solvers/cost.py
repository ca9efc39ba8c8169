"""Minimum cost: which providers to lease, and when to use the default link.

The paper's recurrence, kept in one row. Providers are taken in order of (required end, required
start). When one is reached, every cost before its required end is final, and it can change only
the times at which its own lease may end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lanebook_workers.solvers._compiled import compiled
from lanebook_workers.solvers.problems import (
    DEFAULT_LINK,
    INT64_MAX,
    CostPlan,
    CostProblem,
    Ints,
    validate_cost,
)

__all__ = ["solve_cost"]

_STEPS_BETWEEN_REPORTS = 50_000_000


class _Providers(NamedTuple):
    """The providers that can carry a file, in the order in which they are taken."""

    price: Ints
    longest: Ints
    start: Ints
    end: Ints


class _Row(NamedTuple):
    """The cheapest known way to send the files before each time, and who sends the last of them.

    A provider whose required window is one instant could both arrive at it and leave from it, in
    two leases. So each provider has its own `entry`: the cheapest way to reach its required start
    without it.
    """

    cost: Ints
    carrier: Ints
    entry_cost: Ints
    entry_carrier: Ints


def solve_cost(problem: CostProblem, progress: Callable[[float], None] | None = None) -> CostPlan:
    """Returns a cheapest plan, in O(n + k log k + total slack) time and O(n + k) memory.

    A provider's slack is its longest lease less its required window. `progress` is called now and
    then with the fraction done; an exception that it raises ends the search.
    """
    validate_cost(problem)
    count = len(problem.link_costs)
    longest = np.minimum(problem.max_leases, np.maximum(problem.required_ends, count))
    useful = np.flatnonzero((longest > 0) & (problem.required_ends - longest < count))
    order = useful[np.lexsort((problem.required_starts[useful], problem.required_ends[useful]))]
    providers = _Providers(
        problem.prices[order],
        longest[order],
        problem.required_starts[order],
        problem.required_ends[order],
    )
    row = _Row(
        np.full(count + 1, INT64_MAX),
        np.full(count + 1, DEFAULT_LINK),
        np.empty_like(order),
        np.empty_like(order),
    )
    row.cost[0] = 0

    taken = 0
    while True:
        taken = _take_providers(problem.link_costs, providers, row, taken)
        if progress:
            progress(taken / len(order) if len(order) else 1.0)
        if taken == len(order):
            break

    carriers, starts, ends, costs = _trace_back(problem.link_costs, providers, row)[::-1].T.copy()
    return CostPlan(
        providers=np.append(order, DEFAULT_LINK)[carriers],
        starts=starts,
        ends=ends,
        costs=costs,
        total_cost=int(row.cost[count]),
        link_only_cost=int(problem.link_costs.sum()),
    )


@compiled
def _take_providers(link_costs: Ints, providers: _Providers, row: _Row, first: int) -> int:
    """Takes providers from `first` on until it is time to report. Returns the next to take."""
    count = len(link_costs)
    carried = min(providers.end[first - 1], count) if first else 0
    steps = 0
    for provider in range(first, len(providers.price)):
        if steps > _STEPS_BETWEEN_REPORTS:
            return provider
        start, end = providers.start[provider], providers.end[provider]
        _carry_link(link_costs, row, carried, min(end, count))
        carried = min(end, count)
        if end > count:
            cost, _ = _cheapest_lease(providers, row, provider, end, min(start, count - 1))
            if cost < row.cost[count]:
                row.cost[count], row.carrier[count] = cost, provider
        else:
            if start < end:
                row.entry_cost[provider] = row.cost[start]
                row.entry_carrier[provider] = row.carrier[start]
            elif provider == 0 or providers.start[provider - 1] != end:
                _arrive_at_instant(providers, row, provider)
            _offer_leases(providers, row, provider)
        steps += min(providers.longest[provider] - (end - start), count) + 1
    _carry_link(link_costs, row, carried, count)
    return len(providers.price)


@compiled
def _carry_link(link_costs: Ints, row: _Row, since: int, until: int) -> None:
    cost = row.cost[since]
    for time in range(since + 1, until + 1):
        cost += link_costs[time - 1]
        if cost <= row.cost[time]:
            row.cost[time], row.carrier[time] = cost, DEFAULT_LINK
        else:
            cost = row.cost[time]


@compiled
def _cheapest_lease(
    providers: _Providers, row: _Row, provider: int, end: int, latest_start: int
) -> tuple[int, int]:
    """Returns the least total cost with a lease that ends at `end`, and where that lease starts."""
    price = providers.price[provider]
    best, best_start = INT64_MAX, latest_start
    for start in range(latest_start, max(end - providers.longest[provider], 0) - 1, -1):
        cost = row.cost[start] + (end - start) * price
        if cost < best:
            best, best_start = cost, start
    return best, best_start


@compiled
def _arrive_at_instant(providers: _Providers, row: _Row, first: int) -> None:
    """Settles the cost at the instant that `first` requires, and each entry from there."""
    instant = providers.end[first]
    second_cost, second_carrier = INT64_MAX, DEFAULT_LINK
    stop = first
    while stop < len(providers.end) and providers.end[stop] == instant:
        cost, _ = _cheapest_lease(providers, row, stop, instant, instant - 1)
        if cost < row.cost[instant]:
            second_cost, second_carrier = row.cost[instant], row.carrier[instant]
            row.cost[instant], row.carrier[instant] = cost, stop
        elif cost < second_cost:
            second_cost, second_carrier = cost, stop
        stop += 1
    for provider in range(first, stop):
        arrives = row.carrier[instant] == provider
        row.entry_cost[provider] = second_cost if arrives else row.cost[instant]
        row.entry_carrier[provider] = second_carrier if arrives else row.carrier[instant]


@compiled
def _offer_leases(providers: _Providers, row: _Row, provider: int) -> None:
    """Tries each end of the lease, latest first: every step back allows one earlier start."""
    price, longest = providers.price[provider], providers.longest[provider]
    start = providers.start[provider]
    first_end = max(providers.end[provider], start + 1)
    last_end = start + min(longest, len(row.cost) - 1 - start)
    if last_end < first_end:
        return
    best, _ = _cheapest_lease(providers, row, provider, last_end, start - 1)
    best = min(best, row.entry_cost[provider] + (last_end - start) * price)
    if best < row.cost[last_end]:
        row.cost[last_end], row.carrier[last_end] = best, provider

    # `best` is the cost with a lease up to `end`. Unsigned indices spare a test for wrapping.
    costs, carriers, whole_lease = row.cost, row.carrier, longest * price
    for end in range(last_end - 1, first_end - 1, -1):
        best -= price
        if end >= longest:
            best = min(best, costs[np.uint64(end - longest)] + whole_lease)
        if best < costs[np.uint64(end)]:
            costs[np.uint64(end)], carriers[np.uint64(end)] = best, provider


@compiled
def _trace_back(link_costs: Ints, providers: _Providers, row: _Row) -> Ints:
    """Returns a (carrier, start, end, cost) for each stretch, last first."""
    stretches = np.empty((min(2 * len(providers.price) + 1, len(link_costs)), 4), np.int64)
    found = 0
    time = len(link_costs)
    carrier = row.carrier[time]
    while time > 0:
        if carrier == DEFAULT_LINK:
            end, start, cost = time, time - 1, link_costs[time - 1]
            while start > 0 and row.carrier[start] == DEFAULT_LINK:
                start -= 1
                cost += link_costs[start]
            before = row.carrier[start]
        else:
            end = max(time, providers.end[carrier])
            price, required = providers.price[carrier], providers.start[carrier]
            if end > time:
                _, start = _cheapest_lease(providers, row, carrier, end, min(required, time - 1))
                before = row.carrier[start]
            else:
                best, start = _cheapest_lease(providers, row, carrier, end, required - 1)
                if required < end and row.entry_cost[carrier] + (end - required) * price <= best:
                    start, before = required, row.entry_carrier[carrier]
                else:
                    before = row.carrier[start]
            cost = (end - start) * price
        for column, value in enumerate((carrier, start, end, cost)):
            stretches[found, column] = value
        found += 1
        time, carrier = start, before
    return stretches[:found]
