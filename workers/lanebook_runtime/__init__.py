"""What the server and the workers share: flags, logs, the store connection and Numba's cache."""
