"""Where jobs live in Redis, and the script that makes every change to them."""

import base64
import json
from importlib.resources import files
from typing import Any

from google.rpc import code_pb2

from lanebook_runtime.store_keys import CELERY_PREFIX, DEFAULT_NAMESPACE, key_prefix
from lanebook_workers.jobs.job import FORMAT

# For every namespace: job ids are unique across them.
ENDINGS_CHANNEL = "lanebook:jobs:endings"

CELERY_QUEUE = "plans"
CELERY_TASK = "lanebook.run_job"

MAX_LOST_ATTEMPTS = 3
MAX_QUEUED_DAYS = 7

# No command moves much more than this, so a big job never holds up a booking's commit for long.
CHUNK_BYTES = 2**21
# An upload that is never finished disappears after this long.
UPLOAD_SECONDS = 600

# A server pushes Celery's messages from the script, so a job and its message are stored at once.
# This is version 2 of Celery's task protocol in Kombu's envelope. The task's id is the job's,
# after `NAMESPACE/` unless that is the default one.
_MESSAGE = json.dumps(
    {
        "body": base64.b64encode(b"[[], {}, null]").decode(),
        "content-type": "application/json",
        "content-encoding": "utf-8",
        "headers": {"lang": "py", "task": CELERY_TASK, "id": "JOB_ID"},
        "properties": {
            "body_encoding": "base64",
            "delivery_info": {"exchange": "", "routing_key": CELERY_QUEUE},
            "delivery_tag": "JOB_ID",
        },
    },
    separators=(",", ":"),
)


def prefix(namespace: str) -> str:
    return key_prefix(namespace) + "jobs:"


_CONSTANTS = {
    "FORMAT": FORMAT,
    "DEFAULT_NAMESPACE": DEFAULT_NAMESPACE,
    "DEFAULT_PREFIX": prefix(DEFAULT_NAMESPACE),
    "NAMED_PREFIX": prefix("@"),
    "DUE": CELERY_PREFIX + "due",
    "TOUCHED": CELERY_PREFIX + "touched",
    "ENDINGS": ENDINGS_CHANNEL,
    "MESSAGES": CELERY_PREFIX + CELERY_QUEUE,
    "MESSAGE": _MESSAGE,
    "MAX_LOST_ATTEMPTS": MAX_LOST_ATTEMPTS,
    "MAX_QUEUED_DAYS": MAX_QUEUED_DAYS,
    "CANCELLED": code_pb2.CANCELLED,
    "DEADLINE_EXCEEDED": code_pb2.DEADLINE_EXCEEDED,
    "ABORTED": code_pb2.ABORTED,
}

SCRIPT = "".join(f"local {name} = {json.dumps(value)}\n" for name, value in _CONSTANTS.items())
SCRIPT += files(__package__).joinpath("jobs.lua").read_text()


def script_arguments(
    call: str, namespace: str, *arguments: Any, replicated: bool = False
) -> tuple[Any, ...]:
    return call, namespace, int(replicated), *arguments


def split_task_id(task_id: str) -> tuple[str, str]:
    """Returns the namespace and the id of the job that a Celery message stands for."""
    namespace, _, job_id = task_id.rpartition("/")
    return namespace or DEFAULT_NAMESPACE, job_id


def input_key(namespace: str, job_id: str) -> str:
    return f"{prefix(namespace)}input:{job_id}"


def schedule_key(namespace: str, job_id: str) -> str:
    return f"{prefix(namespace)}schedule:{job_id}"


def draft_key(namespace: str, attempt_token: str) -> str:
    """Where an attempt builds its schedule, which counts only if the attempt is still current."""
    return f"{prefix(namespace)}draft:{attempt_token}"


def upload(pipeline: Any, key: str, index: int, chunk: bytes | memoryview) -> Any:
    """Stages a chunk in a transaction of either kind of client, and returns its result."""
    return pipeline.hset(key, str(index), chunk).expire(key, UPLOAD_SECONDS).execute()
