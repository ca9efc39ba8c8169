"""A shard that is only a list of notes, to try the journal without the booking code."""

from contextlib import AsyncExitStack, asynccontextmanager

from lanebook_runtime.store_client import connect
from lanebook_server.journal import Change, Journal, Shard


class Notes(Shard):
    def __init__(self, name):
        super().__init__(name)
        self.notes = []
        self._confirmed = 0

    def add(self, text):
        if text not in self.notes:
            self.notes.append(text)

    async def replay(self, entries):
        self.notes += [text for entry in entries for text in entry.split(b"\n")]
        self.confirm()

    def savepoint(self):
        return len(self.notes)

    def rollback(self, savepoint):
        del self.notes[savepoint:]

    def stage_deletion(self):
        raise NotImplementedError

    def staged(self):
        fresh = self.notes[self._confirmed :]
        return Change(b"\n".join(fresh), published=True) if fresh else None

    def confirm(self):
        self._confirmed = len(self.notes)

    def snapshot(self):
        return list(self.notes)


@asynccontextmanager
async def journals(url, count=1, **options):
    """Yields loaded journals, each with its own connection, as those of several servers have."""
    async with AsyncExitStack() as stack:
        opened = []
        for _ in range(count):
            journal = Journal(await stack.enter_async_context(connect(url)), False, **options)
            journal.register("notes", Notes)
            await journal.load()
            stack.push_async_callback(journal.close)
            opened.append(journal)
        yield opened


def note(journal, name, text):
    name = f"notes/{name}"
    return journal.transact([name], lambda transaction: transaction.shard(name).add(text))


def read(journal, name):
    name = f"notes/{name}"
    return journal.transact([name], lambda transaction: list(transaction.shard(name).notes))
