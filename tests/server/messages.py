"""Short ways to write requests. Times are Unix seconds, and paths are bare ids."""

from lanebook.v1 import outages_pb2, paths_pb2, quotas_pb2, reservations_pb2


def seconds(value):
    return None if value is None else {"seconds": value}


def new_path(name, capacity=100, slot=10, horizon=1000, ends=(), metric=0, **more):
    path = dict(zip(("from_node", "to_node"), ends, strict=False)) | {
        "metric": metric,
        "capacity_bps": capacity,
        "slot_duration": seconds(slot),
        "horizon": seconds(horizon),
    }
    return paths_pb2.CreatePathRequest(path_id=name, path=path, **more)


def reserve(paths, key="", hold=None, mode="PATH_MODE_ALL", **more):
    names = [f"paths/{name}" for name in ([paths] if isinstance(paths, str) else paths)]
    return reservations_pb2.ReserveRequest(
        reservation_id=key, paths=names, path_mode=mode, hold_duration=seconds(hold), **more
    )


def fixed(paths, rate, start, end, key="", **more):
    window = {"rate_bps": rate, "start_time": seconds(start), "end_time": seconds(end)}
    return reserve(paths, key, fixed=window, **more)


def flexible(paths, rate, duration, earliest=None, deadline=None, key="", latest=False, **more):
    window = {
        "rate_bps": rate,
        "duration": seconds(duration),
        "earliest_start_time": seconds(earliest),
        "deadline_time": seconds(deadline),
        "placement": "PLACEMENT_LATEST" if latest else "PLACEMENT_EARLIEST",
    }
    return reserve(paths, key, flexible=window, **more)


def volume(paths, size, cap=0, earliest=None, deadline=None, key="", constant=False, **more):
    demand = {
        "size_bytes": size,
        "max_rate_bps": cap,
        "earliest_start_time": seconds(earliest),
        "deadline_time": seconds(deadline),
        "constant_rate": constant,
    }
    return reserve(paths, key, volume=demand, **more)


def rate_steps(steps):
    return [{"start_time": seconds(s), "end_time": seconds(e), "rate_bps": r} for s, e, r in steps]


def stepped(paths, steps, key="", **more):
    return reserve(paths, key, stepped={"steps": rate_steps(steps)}, **more)


def ends(source, target, **more):
    return {"from_node": source, "to_node": target, **more}


def bulk(rows, **more):
    """Each row is an id, a path, a rate, a start, an end and perhaps a duration."""
    keys, names, rates, starts, ends, *durations = zip(*rows, strict=True)
    paths = sorted(set(names))
    return reservations_pb2.BulkReserveRequest(
        reservation_ids=keys,
        paths=[f"paths/{name}" for name in paths],
        path_indexes=map(paths.index, names),
        rates_bps=rates,
        start_seconds=starts,
        end_seconds=ends,
        duration_seconds=durations[0] if durations else None,
        **more,
    )


def modify(key, rate=None, start=None, end=None, etag="", labels=None, **more):
    values = {
        "name": f"reservations/{key}",
        "rate_bps": rate,
        "start_time": seconds(start),
        "end_time": seconds(end),
        "etag": etag,
        "labels": labels,
    }
    return reservations_pb2.ModifyReservationRequest(reservation=values, **more)


def modify_steps(key, steps, **more):
    values = {"name": f"reservations/{key}", "steps": rate_steps(steps)}
    mask = {"paths": ["steps"]}
    return reservations_pb2.ModifyReservationRequest(reservation=values, update_mask=mask, **more)


def outage(key, paths, start, end, capacity=0, reason="", **more):
    asked = {
        "name": key and f"outages/{key}",
        "paths": [f"paths/{name}" for name in ([paths] if isinstance(paths, str) else paths)],
        "start_time": seconds(start),
        "end_time": seconds(end),
        "capacity_bps": capacity,
        "reason": reason,
    }
    return outages_pb2.CreateOutagesRequest(outages=[asked], **more)


def end_outage(key, **more):
    return outages_pb2.DeleteOutageRequest(name=f"outages/{key}", **more)


def quota(owner, path="", rate=None, duration=None, priority=None, **more):
    limits = {"max_rate_bps": rate, "max_duration": seconds(duration), "max_priority": priority}
    asked = {"owner": owner, "path": path and f"paths/{path}", **limits}
    return quotas_pb2.SetQuotaRequest(quota=asked, **more)


def about(verb, key, **more):
    """Returns the request to Get, Commit, Abort or Cancel a reservation."""
    kind = getattr(reservations_pb2, f"{verb}ReservationRequest")
    return kind(name=f"reservations/{key}", **more)


def set_capacity(name, capacity, start=None, end=None, **more):
    times = {"start_time": seconds(start), "end_time": seconds(end)}
    return paths_pb2.SetCapacityRequest(
        name=f"paths/{name}", capacity_bps=capacity, **times, **more
    )


def free(name, start=None, end=None, **more):
    times = {"start_time": seconds(start), "end_time": seconds(end)}
    return paths_pb2.GetFreeCapacityRequest(name=f"paths/{name}", **times, **more)


def state(reservation):
    name = reservations_pb2.ReservationState.Name(reservation.state)
    return name.removeprefix("RESERVATION_STATE_")


def times(message):
    return message.start_time.seconds, message.end_time.seconds
