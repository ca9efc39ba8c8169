"""Orders files exactly, with ties broken the same way on every machine.

Sorting values is several times faster than sorting indices, so a key and its file's index share
one word wherever they fit.
"""

import numpy as np

from lanebook_workers.solvers._compiled import compiled, product_exceeds
from lanebook_workers.solvers.problems import Ints


def falling(keys: Ints) -> Ints:
    """Returns the indices by falling key, and equal keys by rising index. No key is negative."""
    top = int(keys.max(initial=0))
    index_bits = len(keys).bit_length()
    spare_bits = 63 - index_bits
    if top.bit_length() > spare_bits:
        by_low_bits = falling(keys & ((1 << spare_bits) - 1))
        return by_low_bits[falling(keys[by_low_bits] >> spare_bits)]
    words = top - keys
    words <<= index_bits
    words |= np.arange(len(keys))
    words.sort()
    words &= (1 << index_bits) - 1
    return words


def by_density(sizes: Ints, profits: Ints) -> Ints:
    """Returns the indices by falling profit per size, and equal densities by falling size."""
    # Positive floats order as their bits do. The top bits leave the exact sort little to do.
    by_size = falling(sizes)
    densities = (profits / sizes)[by_size]
    order = by_size[falling(densities.view(np.int64) >> len(sizes).bit_length())]
    return order[_merge_sort(sizes[order], profits[order])]


@compiled
def _merge_sort(sizes: Ints, profits: Ints) -> Ints:
    """Sorts by exact density, in linear time if few files are out of place."""
    count = len(sizes)
    order = np.arange(count)
    spare = np.empty(count, np.int64)

    def precedes(a: int, b: int) -> bool:
        if product_exceeds(profits[b], sizes[a], profits[a], sizes[b]):
            return False
        return bool(
            sizes[a] > sizes[b] or product_exceeds(profits[a], sizes[b], profits[b], sizes[a])
        )

    width = 1
    while width < count:
        for middle in range(width, count, 2 * width):
            if not precedes(order[middle], order[middle - 1]):
                continue
            for offset in range(width):
                spare[offset] = order[middle - width + offset]
            left, right, stop = 0, middle, min(middle + width, count)
            while left < width:
                place = left + right - width
                if right < stop and precedes(order[right], spare[left]):
                    order[place] = order[right]
                    right += 1
                else:
                    order[place] = spare[left]
                    left += 1
        width *= 2
    return order
