"""Windows in columns: arrays in, arrays out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lanebook._sdk import arguments, arrays
from lanebook._sdk.arguments import Moment, Named, Quantity, Span
from lanebook._sdk.arrays import Column, Int64s, Times
from lanebook._sdk.errors import invalid
from lanebook._sdk.link import Calls
from lanebook._sdk.paths import path_name
from lanebook.v1 import _columns
from lanebook.v1 import reservations_pb2 as pb

__all__ = ["BulkDecisions"]

_NOT_A_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class BulkDecisions:
    """The answers to `reserve_bulk`, in columns with an entry for each row.

    `states` holds ReservationState numbers, 0 where refused; `reasons` holds RefusalReason
    numbers, 0 where not. For a refused row, `starts` and `ends` are the earliest window that would
    fit, and `shortfall_times` and `shortfall_bps` its tightest slot. A missing time is NaT.
    """

    ids: Sequence[str]
    states: Int64s
    replayed: NDArray[np.bool_]
    starts: Times
    ends: Times
    reasons: Int64s
    shortfall_times: Times
    shortfall_bps: Int64s

    @property
    def accepted(self) -> NDArray[np.bool_]:
        """Which rows are booked or ran their course: not refused, nor cancelled since."""
        return (self.states > 0) & (self.states <= pb.RESERVATION_STATE_COMPLETED)

    def __len__(self) -> int:
        return len(self.states)


class BulkCalls(Calls):
    async def reserve_bulk(
        self,
        path: Named | Sequence[Named],
        rates: Column | Quantity,
        starts: Column,
        ends: Column | Moment,
        *,
        durations: Column | Span | None = None,
        ids: Iterable[str] | None = None,
        path_indexes: Column | None = None,
        dry_run: bool = False,
    ) -> BulkDecisions:
        """Decides independent windows in order: the fastest way to book.

        `path` is one path, one for each row, or a list into which `path_indexes` points. Times are
        datetime64 (UTC), whole seconds since the epoch, or aware datetimes. A row with a duration
        above 0 is flexible: it gets the earliest fit between its start and its end.
        """
        start_seconds = arrays.epoch_seconds(starts, "starts", None, round_up=False)
        count = len(start_seconds)
        row_ids = arrays.strings(ids, "ids", count) if ids is not None else _new_ids(count)
        if "" in row_ids:
            raise invalid(f"ids[{row_ids.index('')}]", "must not be empty")
        request = pb.BulkReserveRequest(dry_run=dry_run)
        request.reservation_ids.extend(row_ids)
        _write_paths(request, path, path_indexes, count)
        _columns.fill(
            request,
            rates_bps=arrays.integers(rates, "rates", count, arguments.rate),
            start_seconds=start_seconds,
            end_seconds=arrays.epoch_seconds(ends, "ends", count, round_up=True),
        )
        if durations is not None:
            _columns.fill(request, duration_seconds=arrays.seconds(durations, "durations", count))
        reply = await self._link.call(
            "/lanebook.v1.ReservationService/BulkReserve", request, pb.BulkReserveResponse
        )
        return BulkDecisions(
            row_ids,
            _columns.int64s(reply.states),
            _columns.int64s(reply.replayed).astype(np.bool_),
            _times(reply.start_seconds),
            _times(reply.end_seconds),
            _columns.int64s(reply.refusal_reasons),
            _times(reply.shortfall_seconds),
            _columns.int64s(reply.shortfall_bps),
        )


def _new_ids(count: int) -> list[str]:
    """Ids are chosen here, since a retry of rows that have none would book them twice."""
    prefix = arguments.new_id()
    return [f"{prefix}-{row}" for row in range(count)]


def _write_paths(
    request: pb.BulkReserveRequest,
    path: Named | Sequence[Named],
    path_indexes: Column | None,
    count: int,
) -> None:
    if isinstance(path, str) or not isinstance(path, Iterable):
        request.paths.append(path_name(path))
        return
    if path_indexes is None:
        places = {each: place for place, each in enumerate(dict.fromkeys(path))}
        indexes = np.fromiter(map(places.__getitem__, path), np.int64)
        arrays.check_length(indexes, count, "path")
        path = list(places)
    else:
        indexes = arrays.integers(path_indexes, "path_indexes", count)
        for row in np.flatnonzero((indexes < 0) | (indexes >= len(path)))[:1]:
            raise invalid(f"path_indexes[{row}]", f"must be from 0 to {len(path) - 1}")
    request.paths.extend(map(path_name, path))
    _columns.fill(request, path_indexes=indexes)


def _times(column: Sequence[int]) -> Times:
    seconds = _columns.int64s(column)
    seconds[seconds == 0] = _NOT_A_TIME
    return seconds.view("datetime64[s]")
