"""The store and the workers that a server runs for itself."""
