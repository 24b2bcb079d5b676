"""Tags say what a program needs for a case, and where floating point may break on it."""

import math
import sys
from collections.abc import Sequence
from decimal import Decimal

from lossnet_exact.formats.document import Model
from lossnet_exact.model.network import Network
from lossnet_exact.reference.cases import Value

_BEYOND_PLAIN = ("finite-sources", "peaked", "state-dependent", "limit", "guarantee")
MODEL_TAGS = (
    "plain",
    *_BEYOND_PLAIN,
    "queueing",
    "multi-rate",
    "multi-link",
    "large",
    "past-factorial",
    "overload",
    "common-divisor",
    "empty-link",
)
VALUE_TAGS = ("tiny-blocking", "near-one", "huge-constant", "underflow")

_LARGEST_FACTORIAL = 170
_LARGE = 1_200
_OVERLOAD = 10
_CONGESTIONS = ("blocking", "time_congestion", "waiting")


def model_tags(network: Model) -> tuple[str, ...]:
    """The tags that the model shows, before it is solved."""
    if isinstance(network, Network):
        found = _loss_tags(network)
    else:
        stations = network.stations.values()
        counts = [station.servers or 0 for station in stations]
        counts += [chain.population or 0 for chain in network.chains.values()]
        found = {
            "queueing": True,
            "large": max(counts) > _LARGE,
            "past-factorial": max(counts) > _LARGEST_FACTORIAL,
            "empty-link": any(0 in station.links.values() for station in stations),
        }
    return tuple(tag for tag in MODEL_TAGS if found.get(tag))


def value_tags(values: Sequence[Value]) -> tuple[str, ...]:
    congestions = [value for value in values if value.measure in _CONGESTIONS]
    found = {
        "tiny-blocking": any(0 < value.decimal < Decimal("1e-16") for value in congestions),
        "near-one": any(value.float64 > 0.999 and value.exact != 1 for value in congestions),
        "huge-constant": any(value.float64 == math.inf for value in values),
        "underflow": any(value.decimal and value.float64 < sys.float_info.min for value in values),
    }
    return tuple(tag for tag in VALUE_TAGS if found[tag])


def _loss_tags(network: Network) -> dict[str, bool]:
    calls, links = network.classes.values(), network.links
    offered, divisors = dict.fromkeys(links, 0), dict.fromkeys(links, 0)
    for call in calls:
        first_rate = call.rates[0] if call.rates else 0
        load = call.load or first_rate or (call.sources or 0) * (call.load_per_source or 0)
        for link, size in call.route.items():
            offered[link] += load * size
            divisors[link] = math.gcd(divisors[link], size)
    most = max(min(links[link] // size for link, size in call.route.items()) for call in calls)
    found = {
        "finite-sources": any(call.sources is not None for call in calls),
        "peaked": any(call.peakedness is not None for call in calls),
        "state-dependent": any(call.rates is not None for call in calls),
        "limit": any(call.limit for call in calls),
        "guarantee": any(call.guarantee for call in calls),
        "multi-rate": any(size > 1 for call in calls for size in call.route.values()),
        "multi-link": len(links) > 1,
        "large": max(links.values()) > _LARGE,
        "past-factorial": most > _LARGEST_FACTORIAL,
        "overload": any(offered[link] >= _OVERLOAD * size > 0 for link, size in links.items()),
        "common-divisor": any(divisor > 1 for divisor in divisors.values()),
        "empty-link": 0 in links.values(),
    }
    return found | {"plain": not any(found[tag] for tag in _BEYOND_PLAIN)}
