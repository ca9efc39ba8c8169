"""Repeating bookings: each occurrence is an ordinary request, made when the horizon reaches it."""

from lanebook_server.recurrences.catalog import RecurrenceCatalog

__all__ = ["RecurrenceCatalog"]
