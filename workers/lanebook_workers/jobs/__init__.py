"""Jobs: their records in the store, the server's queue, and the Celery worker that runs them.

Importing this package loads neither Celery nor the compiler.
"""

from lanebook_runtime.store_client import NotReplicated
from lanebook_workers.jobs.job import Job, NewerFormat
from lanebook_workers.jobs.queue import JobQueue, JobQueues, QueueFull, QueueLimits, Submission

__all__ = [
    "Job",
    "JobQueue",
    "JobQueues",
    "NewerFormat",
    "NotReplicated",
    "QueueFull",
    "QueueLimits",
    "Submission",
]
