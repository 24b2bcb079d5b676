"""The measures of a queueing-loss network.

Each is a `Fraction`, an `Enclosure` or a SymPy expression. It is None where it is undefined, or
where it is not rational and no digits were asked for.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class CallMeasures:
    """The calls of one chain, or of one class, at one station.

    `throughput` and `sojourn_time` count served calls only. `utilization` is these calls' share
    of the station's. `blocking` is blocked arrivals over all arrivals, Kobayashi and Mark's L
    (eqs. 25, 27, 34), and `time_congestion` the share of time with no room for a call, their B
    (eqs. 24, 26, 33). Over the classes of a chain, both are weighted by arrivals.
    """

    mean_calls: Any
    throughput: Any
    sojourn_time: Any
    utilization: Any
    blocking: Any
    time_congestion: Any


@dataclass(frozen=True)
class StationMeasures:
    """One station: its totals, each link's utilization, and its calls by chain and by class.

    `utilization` is mean busy servers over servers, or circuits over circuits. With `speeds` it
    is the probability of not being empty. The keys of `classes` are (chain, class).
    """

    mean_calls: Any
    throughput: Any
    utilization: Any
    links: Mapping[str, Any]
    chains: Mapping[str, CallMeasures]
    classes: Mapping[tuple[str, str], CallMeasures]


@dataclass(frozen=True)
class ChainMeasures:
    """One chain over the whole network.

    If it is open, `throughput` is its arrival rate and `sojourn_time` the mean time from arrival
    to departure. If it is closed, they are the rate of arrivals at the first station in its
    `service`, and the mean time between two such arrivals of one call.
    """

    mean_calls: Any
    throughput: Any
    sojourn_time: Any
