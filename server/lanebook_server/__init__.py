"""The Lanebook server."""
