"""Remembers which request ids a shard has applied, so that a retry is applied once."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lanebook_server.calls.errors import AlreadyExists
from lanebook_server.journal import records_pb2

_KEPT_MICROS = 24 * 3600 * 10**6
_MOST_RECEIPTS = 100_000
# This many are kept however old they seem, since the clock that stamped one may have been wrong.
_LEAST_RECEIPTS = 10_000
_MOST_ANSWER_BYTES = 8 * 10**6
_RECEIPTS_PER_ENTRY = 1000


class Attempt(NamedTuple):
    """What identifies a request across its retries."""

    owner: str
    request_id: str
    fingerprint: int


class Receipt(NamedTuple):
    attempt: Attempt
    time: int
    answer: bytes | None

    def record(self) -> records_pb2.Receipt:
        owner, request_id, fingerprint = self.attempt
        return records_pb2.Receipt(
            owner=owner,
            request_id=request_id,
            fingerprint=fingerprint,
            time_micros=self.time,
            answer=self.answer,
        )


class Receipts:
    def __init__(self) -> None:
        self.staged: list[Receipt] = []
        # Both oldest first, by owner and request id.
        self._kept: OrderedDict[tuple[str, str], Receipt] = OrderedDict()
        self._answered: OrderedDict[tuple[str, str], int] = OrderedDict()
        self._answer_bytes = 0

    def find(self, attempt: Attempt) -> bytes | None:
        """Returns the answer that the request got before; None if it has not been applied."""
        key = attempt[:2]
        staged = (receipt for receipt in self.staged if receipt.attempt[:2] == key)
        receipt = self._kept.get(key) or next(staged, None)
        if receipt is None:
            return None
        if receipt.attempt != attempt:
            raise AlreadyExists("request_id", f"{key[1]!r} was used for a different request")
        if receipt.answer is None:
            raise AlreadyExists("request_id", f"{key[1]!r} was applied; its answers are not kept")
        return receipt.answer

    def stage(self, attempt: Attempt, now: int, answer: bytes = b"") -> None:
        self.staged.append(Receipt(attempt, now, answer))

    def confirm(self) -> None:
        for receipt in self.staged:
            self._keep(receipt)
        self.staged.clear()

    def replay(self, records: Iterable[records_pb2.Receipt]) -> None:
        for record in records:
            attempt = Attempt(record.owner, record.request_id, record.fingerprint)
            answer = record.answer if record.HasField("answer") else None
            self._keep(Receipt(attempt, record.time_micros, answer))

    def snapshot(self) -> Iterator[list[records_pb2.Receipt]]:
        kept = list(self._kept.values())
        return (
            [receipt.record() for receipt in kept[first : first + _RECEIPTS_PER_ENTRY]]
            for first in range(0, len(kept), _RECEIPTS_PER_ENTRY)
        )

    def _keep(self, receipt: Receipt) -> None:
        """Forgets by the receipts' own times, so that every server forgets the same ones."""
        key = receipt.attempt[:2]
        self._kept[key] = receipt
        if receipt.answer:
            self._answered[key] = len(receipt.answer)
            self._answer_bytes += len(receipt.answer)
        while len(self._kept) > _MOST_RECEIPTS or (
            len(self._kept) > _LEAST_RECEIPTS
            and next(iter(self._kept.values())).time < receipt.time - _KEPT_MICROS
        ):
            self._answer_bytes -= self._answered.pop(self._kept.popitem(last=False)[0], 0)
        while self._answer_bytes > _MOST_ANSWER_BYTES:
            oldest, size = self._answered.popitem(last=False)
            self._answer_bytes -= size
            self._kept[oldest] = self._kept[oldest]._replace(answer=None)
