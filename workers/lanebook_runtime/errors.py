"""The error that ends a command."""


class SetupError(Exception):
    """A command cannot go on, for a reason that the operator can mend. Shown as one line."""
