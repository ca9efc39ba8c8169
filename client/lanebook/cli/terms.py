"""What a request may say beside its paths and its demand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import lanebook
from lanebook.cli import options


class Terms(NamedTuple):
    """In a file, each is for the rows that can take it and leave it blank."""

    hold: str | None
    labels: dict[str, str]
    movable: bool
    cheapest: str | None
    priority: int
    preempt: bool
    via: Sequence[str]
    avoid: Sequence[str]
    max_hops: int | None
    protect: bool

    def between(self, from_node: str, to_node: str) -> lanebook.Ends:
        return lanebook.Ends(
            from_node,
            to_node,
            via=self.via,
            avoid=self.avoid,
            max_hops=self.max_hops,
            protect=self.protect,
        )

    def forbid_routing(self, reason: str) -> None:
        options.forbid(reason, via=self.via or None, avoid=self.avoid or None)
        options.forbid(reason, max_hops=self.max_hops, protect=self.protect)
