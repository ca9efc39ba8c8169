"""A history and what is stored, indexed for the checker's rules."""

from collections import Counter, defaultdict

from tests.faults.history import (
    BRIEF_HOLD,
    LINKS,
    LIVE,
    SLOT,
    Book,
    Booking,
    Edit,
    Outage,
    Resize,
    Schedule,
    Step,
)


class Case:
    def __init__(self, history, stored):
        self.history, self.stored = history, stored
        self.bookings = {key: b for held in stored.bookings.values() for key, b in held.items()}
        self.books, self.edits = _by_key(history.of(Book)), _by_key(history.of(Edit))
        forced = [record for record in history.of(Resize | Schedule) if record.ask.force]
        self.displaced = {key for r in forced for grant in r.grants for key in grant.value}
        self.events, self.first_heard = defaultdict(list), {}
        for commit in history.watched:
            for event in commit.events:
                if event.type == "REFUSED":
                    continue
                if history.has_jumps and isinstance(event.value, Booking):
                    event = _uncompleted(event)
                    if self.events[event.name][-1:] in ([event], [event._replace(type="CREATED")]):
                        continue
                self.events[event.name].append(event)
                self.first_heard.setdefault(event.name, commit.heard)
        self.rolled = {
            name: self.events.pop(name)
            for name, (first, *_) in list(self.events.items())
            if getattr(first.value, "paths", None) == (history.rolling_path,)
        }
        self.displaced |= {key for commit in history.watched for key in self._preempted(commit)}
        self._outage_slots = {
            (path, slot)
            for record in history.of(Outage)
            for path in record.ask.paths
            for slot in record.ask.step.slots
        }

    def _preempted(self, commit):
        """Yields those displaced in the commit of a booking that had the right to displace them."""
        bookings = [
            e for e in commit.events if isinstance(e.value, Booking) and self.books.get(e.name)
        ]
        new = [e for e in bookings if e.type == "CREATED" and self.ask(e.name).preempt]
        for victim in (event for event in bookings if event.value.state == "DISPLACED"):
            if any(
                self.ask(event.name).priority > self.ask(victim.name).priority
                and set(event.value.paths) & set(victim.value.paths)
                for event in new
            ):
                yield victim.name

    def ask(self, key):
        """Of rivals for an id, returns the one that got it."""
        return max(self.books[key], key=lambda record: len(record.grants)).ask

    def meets_outage(self, paths, steps):
        """Whether any outage, deleted since or not, was in those slots of those paths."""
        places = ((path, slot) for path in paths for step in steps for slot in step.slots)
        return not self._outage_slots.isdisjoint(places)

    def may_adapt(self, key):
        """Whether the broker may have changed it unasked."""
        ask, edits = self.ask(key), (record.ask for record in self.edits[key])
        steps = [ask.step, *(edit.step for edit in edits if edit.step)]
        return ask.movable or self.meets_outage(ask.paths or self.history.paths, steps)

    def satisfies(self, ask, booking):
        start, end, rate = ask.step
        steps = booking.steps if ask.demand == "volume" else without_dips(booking)
        if not self.has_its_route(ask, booking):
            return False
        if not all(start <= step.start < step.end <= end for step in steps):
            return False
        if ask.demand == "volume":
            bits = SLOT * sum(len(step.slots) * step.rate for step in steps)
            is_capped = not ask.movable or all(step.rate <= rate for step in steps)
            return is_capped and bits + 8 * booking.short_bytes >= SLOT * ask.length * rate
        if ask.demand == "flexible":
            return [(len(step.slots), step.rate) for step in steps] == [(ask.length, rate)]
        if ask.demand == "stepped":
            return steps == ((start, start + SLOT, rate), (start + SLOT, end, rate // 2))
        return steps == (ask.step,)

    def has_its_route(self, ask, booking):
        if not ask.ends:
            return booking.paths == ask.paths
        sources, targets, _ = zip(
            *(LINKS[self.history.paths.index(p)] for p in booking.paths), strict=True
        )
        return (*sources, ask.ends[1]) == (ask.ends[0], *targets)

    def told(self, key):
        return [grant.value for r in self.books[key] + self.edits[key] for grant in r.grants]

    def is_brief(self, key):
        """Whether it is a hold that may have lapsed."""
        holds = {record.ask.hold for record in self.books[key]}
        return any(holds) if self.history.has_jumps else BRIEF_HOLD in holds


def _uncompleted(event):
    """Every booking lies ahead, so one that a fast clock has completed is still confirmed."""
    if event.value.state != "COMPLETED":
        return event
    return event._replace(value=event.value._replace(state="CONFIRMED"))


def _by_key(records):
    found = defaultdict(list)
    for record in records:
        found[record.ask.key].append(record)
    return found


def load(booking):
    """Yields each path and slot that a booking takes room in, and how much."""
    if booking and booking.state in {*LIVE, "COMPLETED"}:
        for path in booking.paths:
            for step in booking.steps:
                yield from (((path, slot), step.rate) for slot in step.slots)


def without_dips(booking):
    """Returns the steps that a booking would have if outages had taken nothing."""
    rates, steps = Counter(), []
    for step in booking.steps + booking.dips:
        rates.update(dict.fromkeys(step.slots, step.rate))
    for slot, rate in sorted(rates.items()):
        start = steps.pop().start if steps and steps[-1][1:] == (slot, rate) else slot
        steps.append(Step(start, slot + SLOT, rate))
    return tuple(steps)
