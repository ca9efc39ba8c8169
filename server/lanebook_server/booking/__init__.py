"""The bandwidth broker: paths, their calendars, and reservations.

`model` has the plain values, `state` what a server keeps of them, and `admission` the decisions.
"""

from lanebook_server.booking.broker import Broker, warm_up
from lanebook_server.booking.model.decision import Decision, Granted, Reason, Refusal
from lanebook_server.booking.model.request import Fixed, Flexible, Request, Stepped, Volume
from lanebook_server.booking.model.reservation import Reservation, State

__all__ = [
    "Broker",
    "Decision",
    "Fixed",
    "Flexible",
    "Granted",
    "Reason",
    "Refusal",
    "Request",
    "Reservation",
    "State",
    "Stepped",
    "Volume",
    "warm_up",
]
