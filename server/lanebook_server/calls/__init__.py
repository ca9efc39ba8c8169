"""What every call has: a caller, limits, errors, and turns on the event loop."""
