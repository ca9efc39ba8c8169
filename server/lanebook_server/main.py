"""The `lanebook-server` command."""

from lanebook_server.process.startup import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
