"""Rounds microseconds to slot boundaries, which are Unix seconds."""

from datetime import UTC, datetime

MICROS = 10**6


def floor_to(slot: int, micros: int) -> int:
    return micros // (slot * MICROS) * slot


def ceil_to(slot: int, micros: int) -> int:
    return -floor_to(slot, -micros)


def spelled(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
