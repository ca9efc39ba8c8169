"""Chooses the routes of a send between two nodes."""

import lanebook
from lanebook._sending.booking import ID_LABEL, Terms
from lanebook._sending.following import to_time

_MOST_ROUTES, _MOST_AVOIDED = 8, 64


def routes_between(
    client: lanebook.Client, from_node: str, to_node: str, terms: Terms
) -> dict[tuple[str, ...], lanebook.Ends | None]:
    """Returns routes that share no link, each with the ends by which to book it.

    Those that an earlier run with the same id left booked are kept.
    """
    earlier = client.list_reservations(states=["held", "confirmed"], labels={ID_LABEL: terms.id})
    kept = {reservation.paths: reservation.ends for reservation in earlier}
    routes = [*kept]
    byte = lanebook.Volume(1, earliest=to_time(terms.earliest))
    while len(routes) < _MOST_ROUTES:
        used = [link for route in routes for link in route]
        answer = client.reserve(lanebook.Ends(from_node, to_node, avoid=used), byte, dry_run=True)
        if not answer:
            if not routes:
                raise OSError(answer.message)
            break
        routes.append(answer.paths)

    def ends(route: tuple[str, ...]) -> lanebook.Ends:
        others = [link for other in routes if other != route for link in other]
        return lanebook.Ends(from_node, to_node, avoid=tuple(others[:_MOST_AVOIDED]))

    return {route: ends(route) for route in routes} | kept
