"""Both problems solved straight from their definitions, in Python's unbounded integers."""

from functools import cache


def best_profit(problem):
    """Tries every path, and rejection, for every file."""
    files = list(zip(problem.sizes.tolist(), problem.profits.tolist(), strict=True))

    @cache
    def best(file, rooms):
        if file == len(files):
            return 0
        size, profit = files[file]
        outcomes = [best(file + 1, rooms)]
        for path, room in enumerate(rooms):
            if size <= room:
                left = sorted((*rooms[:path], room - size, *rooms[path + 1 :]))
                outcomes.append(profit + best(file + 1, tuple(left)))
        return max(outcomes)

    return best(0, tuple(problem.capacities.tolist()))


def least_cost(problem):
    """Tries, at every time, the default link and every lease of every unused provider."""
    link_costs = problem.link_costs.tolist()
    columns = (problem.prices, problem.max_leases, problem.required_starts, problem.required_ends)
    providers = list(zip(*(column.tolist() for column in columns), strict=True))

    @cache
    def least(time, unused):
        if time >= len(link_costs):
            return 0
        outcomes = [link_costs[time] + least(time + 1, unused)]
        for provider in unused:
            price, longest, required_start, required_end = providers[provider]
            if time <= required_start:
                outcomes += [
                    price * (end - time) + least(end, unused - {provider})
                    for end in range(max(required_end, time + 1), time + longest + 1)
                ]
        return min(outcomes)

    return least(0, frozenset(range(len(providers))))
