"""The Lanebook client: generated stubs, the Python SDK and the command line."""
