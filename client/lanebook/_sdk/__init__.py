"""The SDK. Each call is written once, as a coroutine; `blocking.py` runs it without a loop."""
