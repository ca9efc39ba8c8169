"""Slot series: typed arrays beside a path's bookings, each with a journal of its own."""

from lanebook_server.series.catalog import SeriesCatalog
from lanebook_server.series.extension import Extension
from lanebook_server.series.operations import Budget, Operations
from lanebook_server.series.ranges import Range, Timing
from lanebook_server.series.shard import SeriesShard

__all__ = ["Budget", "Extension", "Operations", "Range", "SeriesCatalog", "SeriesShard", "Timing"]
