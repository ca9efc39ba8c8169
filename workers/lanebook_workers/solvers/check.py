"""Verifies a plan against its problem, sharing no code with the solvers.

A plan that passes is feasible, and its totals are right. That it is the best is not checked.
The problem must be valid, which rules out overflow in the sums below.
"""

import numpy as np

from lanebook_workers.solvers.problems import (
    DEFAULT_LINK,
    CostPlan,
    CostProblem,
    Ints,
    Mask,
    ProfitPlan,
    ProfitProblem,
)

__all__ = ["InvalidPlan", "check_cost_plan", "check_profit_plan"]


class InvalidPlan(Exception):
    """A plan that breaks a rule of its problem, which means a fault in a solver."""


def check_profit_plan(problem: ProfitProblem, plan: ProfitPlan) -> None:
    """Raises InvalidPlan, naming the first fault found."""
    files, paths, starts, rejected = plan.files, plan.paths, plan.starts, plan.rejected
    count = len(problem.sizes)
    _require_columns(files=files, paths=paths, starts=starts)
    _require_columns(rejected=rejected)
    _forbid((files < 0) | (files >= count), "transfer {} names an unknown file")
    _forbid((paths < 0) | (paths >= len(problem.capacities)), "transfer {} names an unknown path")
    _forbid((rejected < 0) | (rejected >= count), "rejection {} names an unknown file")
    _forbid(rejected < _previous(rejected), "rejection {} is out of order")
    mentions = np.bincount(np.concatenate((files, rejected)), minlength=count)
    _forbid(mentions > 1, "file {} is listed more than once")
    _forbid(mentions == 0, "file {} is neither sent nor rejected")

    previous_paths = _previous(paths)
    _forbid(paths < previous_paths, "transfer {} is out of path order")
    ends = starts + problem.sizes[files]
    expected = np.where(paths == previous_paths, _previous(ends), 0)
    _forbid(starts != expected, "transfer {} overlaps the one before it or leaves a gap")
    _forbid(ends > problem.capacities[paths], "transfer {} ends beyond its path's capacity")
    if len(problem.capacities):
        _forbid(problem.sizes[rejected] == 0, "rejection {} is of an empty file")

    earned = int(problem.profits[files].sum())
    _require_total("total_profit", plan.total_profit, earned)
    if plan.upper_bound < earned:
        raise InvalidPlan(f"upper_bound is {plan.upper_bound}, below the profit of {earned}")
    if plan.optimal != (plan.upper_bound == earned):
        raise InvalidPlan(
            f"optimal is {plan.optimal}, with a profit of {earned} "
            f"and an upper bound of {plan.upper_bound}"
        )


def check_cost_plan(problem: CostProblem, plan: CostPlan) -> None:
    """Raises InvalidPlan, naming the first fault found."""
    providers, starts, ends, costs = plan.providers, plan.starts, plan.ends, plan.costs
    count = len(problem.link_costs)
    _require_columns(providers=providers, starts=starts, ends=ends, costs=costs)
    _forbid(
        (providers < DEFAULT_LINK) | (providers >= len(problem.prices)),
        "stretch {} names an unknown provider",
    )
    _forbid(starts != _previous(ends), "stretch {} overlaps the one before it or leaves a gap")
    _forbid((ends <= starts) | (starts >= count), "stretch {} carries no file")
    reached = int(ends[-1]) if len(ends) else 0
    if reached < count:
        raise InvalidPlan(f"file {reached} is never sent")

    on_link = providers == DEFAULT_LINK
    _forbid(on_link[:-1] & on_link[1:], "stretch {} and the next are both on the default link")
    leased = providers[~on_link]
    _forbid(np.bincount(leased) > 1, "provider {} is leased more than once")

    def terms(column: Ints) -> Ints:
        """Each stretch's entry in a column of the providers; 0 for the default link."""
        return np.append(column, 0)[providers]

    lengths = ends - starts
    _forbid(~on_link & (lengths > terms(problem.max_leases)), "stretch {} is too long a lease")
    misses = (starts > terms(problem.required_starts)) | (ends < terms(problem.required_ends))
    _forbid(~on_link & misses, "stretch {} does not cover its provider's required window")
    _forbid(
        ends > np.maximum(terms(problem.required_ends), count),
        "stretch {} runs past the last file for no reason",
    )

    link_totals = np.concatenate(([0], np.cumsum(problem.link_costs)))
    link_costs = link_totals[np.minimum(ends, count)] - link_totals[starts]
    expected = np.where(on_link, link_costs, lengths * terms(problem.prices))
    _forbid(costs != expected, "stretch {} has the wrong cost")
    _require_total("total_cost", plan.total_cost, sum(costs.tolist()))
    _require_total("link_only_cost", plan.link_only_cost, int(link_totals[-1]))
    if plan.total_cost > plan.link_only_cost:
        raise InvalidPlan("the plan costs more than the default link alone")


def _previous(values: Ints) -> Ints:
    """Each entry's predecessor, and 0 for the first."""
    shifted = np.zeros_like(values)
    shifted[1:] = values[:-1]
    return shifted


def _forbid(faulty: Mask, message: str) -> None:
    if faulty.any():
        raise InvalidPlan(message.format(faulty.argmax()))


def _require_columns(**columns: Ints) -> None:
    for name, column in columns.items():
        if column.dtype != np.int64 or column.ndim != 1:
            raise InvalidPlan(f"{name} is not a column of 64-bit integers")
    if len({len(column) for column in columns.values()}) > 1:
        raise InvalidPlan(f"{', '.join(columns)} differ in length")


def _require_total(name: str, stated: int, actual: int) -> None:
    if stated != actual:
        raise InvalidPlan(f"{name} is {stated}, but should be {actual}")
