"""Reads API messages into the broker's values, and writes its answers back."""
