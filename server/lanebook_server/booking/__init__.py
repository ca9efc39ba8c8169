"""The bandwidth broker: paths, their calendars, and reservations.

Times that fall on slot boundaries are Unix seconds. Times that need not, `now` among them, are
Unix microseconds.
"""

from lanebook_server.booking.broker import Broker, FreeWindow
from lanebook_server.booking.model.request import (
    Decision,
    Fixed,
    Flexible,
    Granted,
    Reason,
    Refusal,
    Request,
    Volume,
)
from lanebook_server.booking.model.reservation import Reservation, State

__all__ = [
    "Broker",
    "Decision",
    "Fixed",
    "Flexible",
    "FreeWindow",
    "Granted",
    "Reason",
    "Refusal",
    "Request",
    "Reservation",
    "State",
    "Volume",
]
