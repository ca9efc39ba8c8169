"""Turns paths and reservations into the journal's records, and back."""

import functools
from collections.abc import Sequence
from typing import Any

from lanebook_server.booking.model.path import Capacity, Path, SeriesDescription
from lanebook_server.booking.model.reservation import Labels, Reservation, State, Step
from lanebook_server.journal.records_pb2 import (
    PathRecord,
    ReservationColumns,
    SeriesRecord,
)

_Terms = tuple[tuple[str, ...], str, Labels]
_STATES = {int(state): state for state in State}


def write_path(path: Path) -> PathRecord:
    return PathRecord(
        slot_seconds=path.slot,
        slots=path.slots,
        created_micros=path.created,
        capacity_seconds=path.capacity.times,
        capacity_bps=path.capacity.rates,
        series=map(write_series, path.series),
    )


def read_path(name: str, record: PathRecord) -> Path:
    capacity = Capacity(tuple(record.capacity_seconds), tuple(record.capacity_bps))
    series = tuple(map(read_series, record.series))
    return Path(name, record.slot_seconds, record.slots, record.created_micros, capacity, series)


def write_series(series: SeriesDescription) -> SeriesRecord:
    return SeriesRecord(
        name=series.name,
        cell_type=series.cell_type,
        length=series.length,
        block_size=series.block_size,
        created_micros=series.created,
        start_seconds=series.start,
        step_seconds=series.step,
    )


def read_series(record: SeriesRecord) -> SeriesDescription:
    return SeriesDescription(
        record.name,
        record.cell_type,
        record.length,
        record.block_size,
        record.created_micros,
        record.start_seconds,
        record.step_seconds,
    )


def write_reservations(columns: ReservationColumns, reservations: Sequence[Reservation]) -> None:
    if not reservations:
        return
    # A reservation whose every field is a column.
    column: Any = as_reservation(zip(*reservations, strict=True))
    count = len(reservations)
    columns.ids.extend(column.id)
    columns.start_seconds.extend(column.start)
    columns.end_seconds.extend(column.end)
    columns.rates_bps.extend(column.rate)
    columns.created_micros.extend(column.created)
    columns.fingerprints.extend(column.fingerprint)
    if column.state.count(State.CONFIRMED) < count:
        columns.states.extend(column.state)
    if column.updated != column.created:
        columns.updated_micros.extend(column.updated)
    if column.generation.count(1) < count:
        columns.generations.extend(column.generation)
    if any(column.expiry):
        columns.expiry_micros.extend(column.expiry)
    if any(column.size):
        columns.sizes_bytes.extend(column.size)

    rows = list(zip(column.paths, column.owner, column.labels, strict=True))
    indexes = {terms: index for index, terms in enumerate(dict.fromkeys(rows))}
    for paths, owner, labels in indexes:
        columns.terms.add(paths=paths, owner=owner, labels=dict(labels) or None)
    if len(indexes) > 1:
        columns.terms_indexes.extend([indexes[terms] for terms in rows])
    if any(column.steps):
        for row, steps in enumerate(column.steps):
            if steps:
                starts, ends, rates = zip(*steps, strict=True)
                columns.steps[row].start_seconds.extend(starts)
                columns.steps[row].end_seconds.extend(ends)
                columns.steps[row].rates_bps.extend(rates)


def read_reservations(columns: ReservationColumns) -> list[Reservation]:
    count = len(columns.ids)
    if not count:
        return []
    distinct = [
        _shared((tuple(terms.paths), terms.owner, tuple(sorted(terms.labels.items()))))
        for terms in columns.terms
    ]
    # Slicing converts a whole column in one call.
    zeros, created = [0] * count, columns.created_micros[:]
    terms = [distinct[index] for index in columns.terms_indexes[:] or zeros]
    steps: list[tuple[Step, ...]] = [()] * count
    for row, stored in columns.steps.items():
        steps[row] = tuple(map(Step, stored.start_seconds, stored.end_seconds, stored.rates_bps))
    rows = zip(
        columns.ids[:],
        [_STATES[state] for state in columns.states[:]] or [State.CONFIRMED] * count,
        columns.start_seconds[:],
        columns.end_seconds[:],
        columns.rates_bps[:],
        created,
        columns.updated_micros[:] or created,
        columns.generations[:] or [1] * count,
        columns.fingerprints[:],
        columns.expiry_micros[:] or zeros,
        columns.sizes_bytes[:] or zeros,
        *zip(*terms, strict=True),
        steps,
        strict=True,
    )
    return list(map(as_reservation, rows))


# `Reservation._make`, without a Python frame for each row.
as_reservation = functools.partial(tuple.__new__, Reservation)


@functools.lru_cache(maxsize=65536)
def _shared(terms: _Terms) -> _Terms:
    """Lets the reservations of different entries share one copy."""
    return terms
