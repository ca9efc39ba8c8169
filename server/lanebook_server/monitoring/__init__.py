"""What an operator sees of a running server: logs, health and metrics."""
