"""Chooses the routes of a send between two nodes."""

import time

import lanebook
from lanebook._sending.booking import ID_LABEL, Terms
from lanebook._sending.following import to_time

_MOST_AVOIDED = 64


def routes_between(
    client: lanebook.Client, from_node: str, to_node: str, terms: Terms
) -> dict[tuple[str, ...], lanebook.Ends | None]:
    """Returns routes that share no link, each with the ends by which to book it.

    Those that an earlier run with the same id left booked are kept.
    """
    earlier = client.list_reservations(states=["held", "confirmed"], labels={ID_LABEL: terms.id})
    kept = {reservation.paths: reservation.ends for reservation in earlier}
    start, end = to_time(max(terms.earliest, time.time())), to_time(terms.deadline)
    found = client.find_disjoint_routes(from_node, to_node, start=start, end=end)
    used = {link for route in kept for link in route}
    routes = [*kept, *(route for route in found if used.isdisjoint(route))]
    if not routes:
        raise OSError(f"no route from {from_node} to {to_node} has room before the deadline")

    def ends(route: tuple[str, ...]) -> lanebook.Ends:
        others = [link for other in routes if other != route for link in other]
        return lanebook.Ends(from_node, to_node, avoid=tuple(others[:_MOST_AVOIDED]))

    return {route: ends(route) for route in routes} | kept
