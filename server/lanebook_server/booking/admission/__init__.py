"""Decisions, as functions of values and a time."""
