"""Block partitioning: range updates and range queries in O(sqrt n), for any algebra."""
