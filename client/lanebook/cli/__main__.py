"""Runs the command as `python -m lanebook.cli`."""

from lanebook.cli import main

if __name__ == "__main__":
    main()
