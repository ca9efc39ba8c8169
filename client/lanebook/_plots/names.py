"""Shortens long names so that they can still be told apart."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from lanebook._plots.canvas import label

# The characters to keep on each side of the part in which some names differ.
_CONTEXT = 4


def distinct_labels(names: Sequence[str], limits: Sequence[int]) -> list[str]:
    """Returns each name within its limit, by a part that no other name has if possible."""

    @cache
    def sharing(shorten: Callable[[str, int], str], limit: int) -> dict[str, list[str]]:
        groups = defaultdict(list)
        for name in set(names):
            groups[shorten(name, limit)].append(name)
        return groups

    def shortened(name: str, limit: int) -> str:
        if len(name) <= limit:
            return name
        for shorten in (_last_parts, label):
            text = shorten(name, limit)
            if len(rivals := sharing(shorten, limit)[text]) == 1:
                return text
        start = max(_common_length(rivals) - _CONTEXT, 0)
        end = len(name) - max(_common_length([rival[::-1] for rival in rivals]) - _CONTEXT, 0)
        return f"{'…' * (start > 0)}{name[start:end]}{'…' * (end < len(name))}"

    return list(map(label, map(shortened, names, limits), limits))


def _common_length(names: list[str]) -> int:
    """Returns how many characters all the names start with."""
    pairs = zip(min(names), max(names), strict=False)
    return next((at for at, (low, high) in enumerate(pairs) if low != high), len(min(names)))


def _last_parts(name: str, limit: int) -> str:
    """Keeps as many whole parts of a file's path as fit, from its end."""
    cut = name.find("/", max(len(name) - limit + 1, 0))
    return f"…{name[cut:]}" if cut >= 0 else label(name.rpartition("/")[2], limit)
