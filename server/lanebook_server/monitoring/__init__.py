"""What an operator sees of a running server: health and metrics."""
