from lanebook._times import format_time
from tests.client.fixtures import HOUR, T0


def at(hours):
    """A time as the command reads and prints it."""
    return format_time(T0 + hours * HOUR)
