"""The `lanebook-admin` command: backups, repairs and tokens."""

from lanebook_server.admin.command import main

__all__ = ["main"]
