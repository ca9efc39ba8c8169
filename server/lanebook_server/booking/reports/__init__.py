"""Reads that add up many committed reservations. They hold no shard."""
