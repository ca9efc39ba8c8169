"""Prometheus metrics. Calls add to plain lists, and the rest is read only when scraped."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from time import perf_counter

from google.rpc import code_pb2
from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

_BOUNDS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0)
_PROCESS = ProcessCollector(registry=None)


class CallCounts:
    """The finished calls of one RPC."""

    __slots__ = ("buckets", "codes", "labels", "seconds")

    def __init__(self, service: str, method: str) -> None:
        self.labels = [service, method]
        self.codes = [0] * len(code_pb2.Code.values())
        self.buckets = [0] * (len(_BOUNDS) + 1)
        self.seconds = 0.0

    def add(self, code: int, began: float) -> None:
        seconds = perf_counter() - began
        self.codes[code] += 1
        self.buckets[bisect_left(_BOUNDS, seconds)] += 1
        self.seconds += seconds


def call_metrics(rpcs: Iterable[CallCounts]) -> Iterator[Metric]:
    labels = ["service", "method"]
    calls = CounterMetricFamily("lanebook_calls", "Finished calls.", labels=[*labels, "code"])
    times = HistogramMetricFamily("lanebook_call_seconds", "Time in a call.", labels=labels)
    bounds = [*map(str, _BOUNDS), "+Inf"]
    for rpc in rpcs:
        for code, count in enumerate(rpc.codes):
            if count or code == code_pb2.OK:
                calls.add_metric([*rpc.labels, code_pb2.Code.Name(code)], count)
        if any(rpc.buckets):
            buckets = list(zip(bounds, accumulate(rpc.buckets), strict=True))
            times.add_metric(rpc.labels, buckets, rpc.seconds)
    yield calls
    yield times


def gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"lanebook_{name}", meaning, value)


def counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"lanebook_{name}", meaning, value)


def labelled(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[str, int],
) -> Metric:
    family = kind(f"lanebook_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def exposition(metrics: Iterable[Metric]) -> bytes:
    """Returns these metrics, and those of the process, in Prometheus's text format."""

    class Scrape:
        def collect(self) -> list[Metric]:
            return [*metrics, *_PROCESS.collect()]

    return generate_latest(Scrape())
