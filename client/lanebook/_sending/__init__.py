"""Moves bytes at a booked rate: following a reservation, listing a source, and driving rclone."""
