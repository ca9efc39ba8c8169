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
