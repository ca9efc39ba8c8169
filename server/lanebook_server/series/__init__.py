"""Slot series: typed arrays beside a path's bookings, each with a journal of its own."""

from lanebook_server.series.catalog import SeriesCatalog
from lanebook_server.series.operations import Operations

__all__ = ["Operations", "SeriesCatalog"]
