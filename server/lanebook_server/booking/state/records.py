"""Turns paths and reservations into the journal's records, and back."""

import functools
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from lanebook_server.booking.model.capacity import Capacity, Stretch
from lanebook_server.booking.model.path import Path, SeriesDescription
from lanebook_server.booking.model.reservation import (
    PLAIN,
    Extras,
    Labels,
    Reservation,
    State,
    reservations_from_columns,
)
from lanebook_server.booking.model.steps import Step, Steps
from lanebook_server.booking.model.times import Micros, Seconds
from lanebook_server.booking.state.codec import decoded, encoded
from lanebook_server.journal.records_pb2 import PathRecord, ReservationColumns, SeriesRecord
from lanebook_server.policy.timetables import Timetable

_STATES = {int(state): state for state in State}
# The fields that many reservations have in common. Each distinct combination is stored once.
_TERMS = "paths", "owner", "labels", "extras"
_ROWS_PER_PART = 2000
_DEFAULTS = tuple(Reservation._field_defaults.values())
_FIRST_DEFAULT = len(Reservation._fields) - len(_DEFAULTS)


def write_path(path: Path) -> PathRecord:
    times, rates, ranged = zip(*path.capacity.stretches, strict=True)
    timetables = list(dict.fromkeys(rate for rate in rates if isinstance(rate, Timetable)))
    return PathRecord(
        slot_seconds=path.slot,
        slots=path.slots,
        created_micros=path.created,
        capacity_seconds=times,
        capacity_bps=[r if isinstance(r, int) else ~timetables.index(r) for r in rates],
        capacity_ranged=ranged,
        timetables=map(encoded, timetables),
        series=map(write_series, path.series),
        source=path.source,
        target=path.target,
        metric=path.metric,
        outages=encoded(path.outages),
        quota_changes=path.quota_changes,
    )


def read_path(name: str, record: PathRecord) -> Path:
    timetables = [decoded(Timetable, stored) for stored in record.timetables]
    rates = [rate if rate >= 0 else timetables[~rate] for rate in record.capacity_bps]
    # Format 1 did not say. A rate other than the one that lasts for ever is taken to be ranged.
    ranged = record.capacity_ranged or [rate != rates[-1] for rate in rates]
    return Path(
        name,
        Seconds(record.slot_seconds),
        record.slots,
        Micros(record.created_micros),
        Capacity(tuple(map(Stretch, map(Seconds, record.capacity_seconds), rates, ranged))),
        tuple(map(read_series, record.series)),
        record.source,
        record.target,
        record.metric or 1,
        tuple(decoded(Step, outage) for outage in record.outages),
        record.quota_changes,
    )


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


def write_reservations(stored: ReservationColumns, reservations: Sequence[Reservation]) -> None:
    if not reservations:
        return
    count = len(reservations)
    if count == 1 and _write_plain(stored, reservations[0]):
        return
    # Each field of `column` is a tuple of that field of every reservation.
    column: Any = Reservation._make(zip(*reservations, strict=True))
    stored.ids.extend(column.id)
    stored.start_seconds.extend(column.start)
    stored.end_seconds.extend(column.end)
    stored.rates_bps.extend(column.rate)
    stored.created_micros.extend(column.created)
    stored.fingerprints.extend(column.fingerprint)
    if column.state.count(State.CONFIRMED) < count:
        stored.states.extend(column.state)
    if column.updated != column.created:
        stored.updated_micros.extend(column.updated)
    if column.generation.count(1) < count:
        stored.generations.extend(column.generation)
    if any(column.expiry):
        stored.expiry_micros.extend(column.expiry)
    if any(column.size):
        stored.sizes_bytes.extend(column.size)
    _write_terms(stored, (column.paths, column.owner, column.labels, column.extras))
    if any(column.steps):
        for row, steps in enumerate(column.steps):
            if steps:
                starts, ends, rates = zip(*steps, strict=True)
                stored.steps[row].start_seconds.extend(starts)
                stored.steps[row].end_seconds.extend(ends)
                stored.steps[row].rates_bps.extend(rates)


def _write_plain(stored: ReservationColumns, new: Reservation) -> bool:
    """Writes the commonest entry, one new reservation with every default, or returns False."""
    if new[_FIRST_DEFAULT:] != _DEFAULTS or new.updated != new.created:
        return False
    stored.MergeFromString(_plain_terms(new.paths, new.owner))
    stored.ids.append(new.id)
    stored.start_seconds.append(new.start)
    stored.end_seconds.append(new.end)
    stored.rates_bps.append(new.rate)
    stored.created_micros.append(new.created)
    stored.fingerprints.append(new.fingerprint)
    return True


@functools.lru_cache(maxsize=4096)
def _plain_terms(paths: tuple[str, ...], owner: str) -> bytes:
    return ReservationColumns(terms=[{"paths": paths, "owner": owner}]).SerializeToString()


def _write_terms(stored: ReservationColumns, columns: tuple[tuple[Any, ...], ...]) -> None:
    rows = zip(*columns, strict=True)
    if all(column.count(column[0]) == len(column) for column in columns):
        distinct = {next(rows): 0}
    else:
        distinct = {}
        stored.terms_indexes.extend([distinct.setdefault(row, len(distinct)) for row in rows])
    for paths, owner, labels, extras in distinct:
        stored.terms.add(
            paths=paths,
            owner=owner,
            labels=dict(labels) or None,
            extras=None if extras is PLAIN else encoded(extras),
        )


def read_reservations(stored: ReservationColumns) -> Iterator[Reservation]:
    """Decodes a part at a time, so that the reader can take turns with other calls."""
    return chain.from_iterable(_read_parts(stored)) if stored.ids else iter(())


def _read_parts(stored: ReservationColumns) -> Iterator[list[Reservation]]:
    distinct = [
        (
            *_shared(tuple(terms.paths), terms.owner, tuple(sorted(terms.labels.items()))),
            decoded(Extras, terms.extras) if terms.HasField("extras") else PLAIN,
        )
        for terms in stored.terms
    ]
    for first in range(0, len(stored.ids), _ROWS_PER_PART):
        # Slicing converts many values in one call.
        rows = slice(first, first + _ROWS_PER_PART)
        ids, created = stored.ids[rows], stored.created_micros[rows]
        terms = [distinct[index] for index in stored.terms_indexes[rows] or [0] * len(ids)]
        stepped = range(first, first + len(ids)) if stored.steps else ()
        yield reservations_from_columns(
            id=ids,
            start=stored.start_seconds[rows],
            end=stored.end_seconds[rows],
            rate=stored.rates_bps[rows],
            fingerprint=stored.fingerprints[rows],
            created=created,
            updated=stored.updated_micros[rows] or created,
            state=[_STATES[state] for state in stored.states[rows]],
            generation=stored.generations[rows],
            expiry=stored.expiry_micros[rows],
            size=stored.sizes_bytes[rows],
            steps=[_read_steps(stored, row) for row in stepped],
            **dict(zip(_TERMS, zip(*terms, strict=True), strict=True)),
        )


def _read_steps(stored: ReservationColumns, row: int) -> Steps:
    if row not in stored.steps:
        return ()
    own = stored.steps[row]
    times = map(Seconds, own.start_seconds), map(Seconds, own.end_seconds)
    return tuple(map(Step, *times, own.rates_bps))


@functools.lru_cache(maxsize=65536)
def _shared(paths: tuple[str, ...], owner: str, labels: Labels) -> tuple[object, ...]:
    """Lets the reservations of different entries share one copy of these."""
    return paths, owner, labels
