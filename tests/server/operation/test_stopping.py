import asyncio
from contextlib import suppress

from lanebook_server.calls.tasks import end_tasks


def test_a_task_that_loses_a_cancellation_is_still_ended():
    async def deaf_at_first():
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    async def pair():
        await asyncio.gather(deaf_at_first(), deaf_at_first())

    async def stop():
        tasks = [asyncio.create_task(work()) for work in (deaf_at_first, pair)]
        await asyncio.sleep(0.01)
        await end_tasks(tasks)
        return [task.cancelled() for task in tasks]

    assert asyncio.run(stop()) == [True, True]
