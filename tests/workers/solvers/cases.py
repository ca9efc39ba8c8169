"""Generated profit problems."""

import numpy as np

from lanebook_workers.solvers.problems import ProfitProblem

MODELS = ("uncorrelated", "weak", "strong", "inverse", "subset-sum")


def correlated(random, model, count, largest):
    """Returns sizes and profits from one of the knapsack literature's standard families."""
    sizes, margin = random.integers(1, largest, count), largest // 10
    match model:
        case "uncorrelated":
            return sizes, random.integers(1, largest, count)
        case "weak":
            return sizes, np.maximum(sizes + random.integers(-margin, margin, count), 1)
        case "strong":
            return sizes, sizes + margin
        case "inverse":
            return sizes + margin, sizes
        case "subset-sum":
            return sizes, sizes


def heavy_tailed(random, count):
    """Byte counts like a cluster's: most are tiny, and a few dozen hold most of the bytes."""
    tail = random.random(count) < 0.1
    exponents = np.where(tail, random.uniform(8, 11.5, count), random.uniform(2, 7, count))
    return (10**exponents).astype(np.int64)


def small_problems(seed, count, *, divisible=False, largest=24):
    """Problems for brute force, with empty files, worthless files and useless paths among them."""
    random = np.random.default_rng(seed)
    for number in range(count):
        files = random.integers(11)
        sizes, profits = correlated(random, MODELS[number % len(MODELS)], files, largest)
        if divisible:
            sizes = random.choice(np.cumprod(random.integers(1, 4, 4)) * (largest // 24), files)
        sizes, profits = (column * (random.random(files) > 0.05) for column in (sizes, profits))
        yield ProfitProblem(sizes, profits, random.integers(2 * largest, size=random.integers(4)))


def equal_files(random, files, paths, sizes=8, profit_is_size=True):
    """A few sizes, many times over, on equal paths that hold two to six files each."""
    on_offer = random.integers(15 * 10**10, 6 * 10**11, sizes)
    worth = (
        on_offer if profit_is_size else on_offer // random.integers(8 * 10**8, 12 * 10**8, sizes)
    )
    kinds = random.integers(sizes, size=files)
    return ProfitProblem(on_offer[kinds], worth[kinds], np.full(paths, 10**12))


def few_files_a_path(random, files, paths, model="weak"):
    """Fukunaga's kind: similar paths that together hold half the bytes."""
    sizes, profits = correlated(random, model, files, 1000)
    capacities = (random.uniform(0.4, 0.6, paths) * sizes.sum() / paths).astype(np.int64)
    capacities[-1] = max(sizes.sum() // 2 - capacities[:-1].sum(), sizes.max())
    return ProfitProblem(sizes, profits, capacities)


def triples(random, paths, capacity):
    """Falkenauer's kind: each path was cut into three files, so a perfect packing exists."""
    first = random.integers(capacity * 38 // 100, capacity * 49 // 100, paths, endpoint=True)
    second = random.integers(capacity // 4, (capacity - first) // 2, endpoint=True)
    sizes = random.permutation(np.concatenate((first, second, capacity - first - second)))
    return ProfitProblem(sizes, sizes, np.full(paths, capacity))
