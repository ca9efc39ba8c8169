"""The `lanebook-admin` command: backups and tokens."""

from lanebook_server.admin.command import main

__all__ = ["main"]
