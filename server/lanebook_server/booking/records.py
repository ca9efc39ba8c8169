"""Turns paths and reservations into the journal's records, and back."""

import functools
from collections.abc import Sequence

from lanebook_server.booking.path import Capacity, Path, SeriesDescription
from lanebook_server.booking.reservation import Labels, Reservation, State, Step
from lanebook_server.journal.records_pb2 import (
    PathRecord,
    ReservationColumns,
    SeriesRecord,
    Terms,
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
    )


def read_series(record: SeriesRecord) -> SeriesDescription:
    return SeriesDescription(
        record.name, record.cell_type, record.length, record.block_size, record.created_micros
    )


def write_reservations(reservations: Sequence[Reservation]) -> ReservationColumns | None:
    if not reservations:
        return None
    # A reservation whose every field is a column.
    column = Reservation._make(zip(*reservations, strict=True))._asdict()
    terms = list(zip(column["paths"], column["owner"], column["labels"], strict=True))
    indexes = {distinct: index for index, distinct in enumerate(dict.fromkeys(terms))}
    columns = ReservationColumns(
        ids=column["id"],
        states=column["state"],
        start_seconds=column["start"],
        end_seconds=column["end"],
        rates_bps=column["rate"],
        created_micros=column["created"],
        updated_micros=column["updated"],
        generations=column["generation"],
        fingerprints=column["fingerprint"],
        expiry_micros=column["expiry"],
        sizes_bytes=column["size"],
        terms_indexes=[indexes[row] for row in terms] if len(indexes) > 1 else [0] * len(terms),
        terms=[Terms(paths=p, owner=owner, labels=dict(labels)) for p, owner, labels in indexes],
    )
    if any(column["steps"]):
        for row, steps in enumerate(column["steps"]):
            if steps:
                starts, ends, rates = zip(*steps, strict=True)
                columns.steps[row].start_seconds.extend(starts)
                columns.steps[row].end_seconds.extend(ends)
                columns.steps[row].rates_bps.extend(rates)
    return columns


def read_reservations(columns: ReservationColumns) -> list[Reservation]:
    if not columns.ids:
        return []
    distinct = [
        _shared((tuple(terms.paths), terms.owner, tuple(sorted(terms.labels.items()))))
        for terms in columns.terms
    ]
    paths, owners, labels = zip(
        *[distinct[index] for index in columns.terms_indexes[:]], strict=True
    )
    steps: list[tuple[Step, ...]] = [()] * len(paths)
    for row, stored in columns.steps.items():
        steps[row] = tuple(map(Step, stored.start_seconds, stored.end_seconds, stored.rates_bps))
    # Slicing converts a whole column in one call.
    rows = zip(
        columns.ids[:],
        [_STATES[state] for state in columns.states[:]],
        columns.start_seconds[:],
        columns.end_seconds[:],
        columns.rates_bps[:],
        columns.created_micros[:],
        columns.updated_micros[:],
        columns.generations[:],
        columns.fingerprints[:],
        columns.expiry_micros[:],
        columns.sizes_bytes[:],
        paths,
        owners,
        labels,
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
