"""Every feature at once, at random. No model says where things go, only what must stay true."""

import random
from collections import Counter

from lanebook.v1 import paths_pb2
from lanebook.v1 import reservations_pb2 as pb
from lanebook_server.calls import errors
from lanebook_server.calls.caller import ANYONE, Caller, Role
from tests.server import messages as m
from tests.server.booking.model import TICK, down, ticks
from tests.server.booking.shorthand import ids, rates_of

# Each is named by its ends.
SLOTS = {"AB": 10, "BD": 10, "AC": 10, "CD": 20, "AD": 10, "BC": 10}
CALLERS = Caller("backups", Role.USER), Caller("archive", Role.USER), ANYONE
QUOTA = 7


class History:
    def __init__(self, cluster, seed):
        self.cluster, self.rng = cluster, random.Random(seed)
        self.nodes = [cluster.start(), cluster.start()]
        self.sizes, self.outages, self.kinds, self.records = {}, [], Counter(), {}
        for name, slot in SLOTS.items():
            self.call("CreatePath", m.new_path(name, 10, slot, 300, name, 3 if name == "AD" else 1))
        self.call("SetQuota", m.quota("backups", rate=QUOTA, duration=150, priority=2))

    def call(self, rpc, request, *caller):
        return self.cluster.run(getattr(self.rng.choice(self.nodes), rpc)(request, *caller))

    def random_call(self, key):
        rng, name = self.rng, self.rng.choice(list(SLOTS))
        start = self.cluster.now + rng.randrange(80)
        end, rate = start + rng.randint(1, 100), rng.randint(1, 9)
        known = rng.choice(list(self.records) or [key])
        match rng.choice(
            ["book"] * 8 + ["modify", "cancel", "outage", "repair", "capacity", "advance"]
        ):
            case "modify":
                changes = rng.choice([{"rate": rate}, {"end": end}, {"rate": rate, "end": end}])
                return "ModifyReservation", m.modify(known, **changes)
            case "cancel":
                return "CancelReservation", m.about("Cancel", known)
            case "outage":
                self.outages.append(key)
                return "CreateOutages", m.outage(
                    key, rng.sample(list(SLOTS), 2), start, end, rate // 2
                )
            case "repair":
                return "DeleteOutage", m.end_outage(self.outages.pop() if self.outages else key)
            case "capacity":
                return "SetCapacity", m.set_capacity(name, rate + 3, start, end, force=rate > 4)
            case "advance":
                return "AdvanceReservations", pb.AdvanceReservationsRequest(path=f"paths/{name}")
        paths = rng.choice([name, name, ["AB", "BD"], ["AC", "CD"], [], []])
        more = {"key": key, "priority": rng.choice([0, 0, 0, 1, 2]), "preempt": rng.random() < 0.5}
        more |= {"hold": rng.choice([None, None, None, 40])}
        more |= {} if paths else {"ends": m.ends("A", "D", protect=rng.random() < 0.2)}
        loose = more | {"earliest": start, "deadline": end + 60, "movable": rng.random() < 0.7}
        requests = [
            m.fixed(paths, rate, start, end, **more),
            m.flexible(paths, rate, rng.randint(1, 40), **loose),
            m.volume(paths, rng.randint(1, 60), rng.choice([0, rate]), **loose),
            m.volume(paths, rng.randint(1, 60), constant=True, **loose),
        ]
        return "Reserve", rng.choice(requests), rng.choice(CALLERS)

    def step(self, key):
        self.cluster.now += self.rng.choice([0, 0, 1, 7])
        rpc, request, *caller = self.random_call(key)
        try:
            if hasattr(request, "dry_run"):
                request.dry_run = True
                self.call(rpc, request, *caller)
                request.dry_run = False
            answer = self.call(rpc, request, *caller)
        except (errors.NotFound, errors.FailedPrecondition, errors.InvalidArgument):
            answer = None
        self.kinds.update(impact.kind for impact in getattr(answer, "impacts", ()))
        if rpc == "Reserve":
            self.sizes[key] = request
        listed = self.call("ListReservations", pb.ListReservationsRequest()).reservations
        before, self.records = self.records, {r.name.partition("/")[2]: r for r in listed}
        for name, record in self.records.items():
            if m.state(record) in ("HELD", "CONFIRMED"):
                self.check_promise(self.sizes[name], record)
                if name in before:
                    self.check_change(rpc, before[name], record)
        for name in SLOTS:
            self.check_path(name)

    def check_promise(self, request, record):
        rates = rates_of(record)
        if record.size_bytes or record.movable:
            asked = getattr(request, request.WhichOneof("demand"))
            assert all(
                asked.earliest_start_time.seconds <= t < asked.deadline_time.seconds for t in rates
            )
        if record.size_bytes:
            assert TICK * sum(rates.values()) // 8 + record.short_bytes >= record.size_bytes
            assert max(rates.values(), default=0) <= (request.volume.max_rate_bps or 99)
        if record.owner == "backups":
            assert max(rates, default=0) - min(rates, default=0) < 150
        if request.HasField("ends"):
            route = ids(record.paths)[: -len(record.protection_paths) or None]
            assert (
                "A" + "".join(name[1] for name in route) == "".join(name[0] for name in route) + "D"
            )

    def check_change(self, rpc, old, new):
        passed = down(self.cluster.now, max(SLOTS[name] for name in ids(old.paths)))
        assert all(
            rates_of(old).get(t) == rates_of(new).get(t)
            for t in ticks(down(passed - 400, TICK), passed)
        )
        if rpc in ("Reserve", "AdvanceReservations") and not old.movable:
            assert (rates_of(old), old.paths) == (rates_of(new), new.paths)

    def check_path(self, name):
        slot, used = SLOTS[name], Counter()
        for record in self.records.values():
            if m.state(record) in ("HELD", "CONFIRMED", "COMPLETED") and name in ids(record.paths):
                rates = rates_of(record)
                for start in {down(tick, slot) for tick in rates}:
                    rate = max(rates.get(tick, 0) for tick in ticks(start, start + slot))
                    used.update({(start, "all"): rate, (start, record.owner): rate})
        page = self.call(
            "GetCapacityProfile", paths_pb2.GetCapacityProfileRequest(name=f"paths/{name}")
        )
        edges = [*page.start_seconds, page.end_time.seconds]
        for start, end, capacity, free in zip(
            edges, edges[1:], page.capacity_bps, page.free_bps, strict=False
        ):
            for time in range(start, end, slot):
                assert 0 <= free == capacity - used[time, "all"]
                assert used[time, "backups"] <= QUOTA


def test_no_mix_of_features_breaks_a_promise(cluster):
    history = History(cluster, seed=1)
    for step in range(250):
        history.step(str(step))
    fresh = cluster.start()
    claims = {
        key.decode(): home.decode()
        for key, home in cluster.redis.hgetall("lanebook:journal:claims").items()
    }
    for node in *history.nodes, fresh:
        cluster.run(node.journal.refresh())
        assert (
            node.journal.homes == claims == {key: r.paths[0] for key, r in history.records.items()}
        )
    assert len(history.kinds) == 5
