"""Plain values: paths, requests, reservations and times."""
