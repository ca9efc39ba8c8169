"""The former name of `layout`."""

from lanebook_workers.jobs.layout import CHUNK_BYTES

__all__ = ["CHUNK_BYTES"]
