"""A class of calls: how they arrive, what they take, and the policy that they are under."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lossnet_exact.arithmetic.parsing import parse_count
from lossnet_exact.errors import ModelError, located, quoted
from lossnet_exact.model.fields import (
    FrozenDict,
    Parameter,
    circuits_per_call,
    given_keys,
    items,
    named,
    parameter,
    peakedness_factor,
)

_ARRIVAL_KINDS = (
    {"load"},
    {"load", "peakedness"},
    {"sources", "load_per_source"},
    {"rates"},
)


@dataclass(frozen=True, init=False, repr=False)
class CallClass:
    """A class of calls. It takes the keys of the model file format.

    Arrivals are one of: `load` (Poisson, in erlangs; or `arrival_rate` and `holding_time`);
    `load` and `peakedness`; `sources` and `load_per_source`; or `rates`, the offered load with
    0, 1, … calls up. `route` gives the circuits per call on each link. `limit` and `guarantee`
    count circuits, on every link of the route or per link.

    >>> CallClass(load=0.1, route=["access", "trunk"], limit=8)
    CallClass(route={'access': 1, 'trunk': 1}, load=1/10, limit={'access': 8, 'trunk': 8})
    """

    route: Mapping[str, int]
    load: Parameter | None
    peakedness: Parameter | None
    sources: int | None
    load_per_source: Parameter | None
    rates: tuple[Parameter, ...] | None
    limit: Mapping[str, int]
    guarantee: Mapping[str, int]

    def __init__(
        self,
        *,
        route: Any = None,
        load: Any = None,
        peakedness: Any = None,
        sources: Any = None,
        load_per_source: Any = None,
        rates: Any = None,
        limit: Any = None,
        guarantee: Any = None,
        arrival_rate: Any = None,
        holding_time: Any = None,
    ):
        if arrival_rate is not None or holding_time is not None:
            load = _offered_load(load, arrival_rate, holding_time)
        values: dict[str, Any] = {}
        for key, value, read in (
            ("load", load, parameter),
            ("peakedness", peakedness, peakedness_factor),
            ("sources", sources, parse_count),
            ("load_per_source", load_per_source, parameter),
            ("rates", rates, items(parameter)),
        ):
            with located(key):
                values[key] = None if value is None else read(value)
        _check_arrivals({key for key, value in values.items() if value is not None})
        with located("route"):
            if route is None:
                raise ModelError("is missing; name the links that a call takes")
            circuits = circuits_per_call(route)
        values["route"] = FrozenDict({link: size for link, size in circuits.items() if size})
        for key, value in (("limit", limit), ("guarantee", guarantee)):
            with located(key):
                values[key] = _per_link(value, circuits)
        _check_policy(values["limit"], values["guarantee"], circuits)
        values["limit"] = FrozenDict({k: v for k, v in values["limit"].items() if circuits[k]})
        values["guarantee"] = FrozenDict({k: v for k, v in values["guarantee"].items() if v})
        for key, value in values.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        shown_keys = (f"{key}={value!r}" for key, value in given_keys(self).items())
        return f"CallClass({', '.join(shown_keys)})"


def parameters(call: CallClass) -> list[Parameter]:
    """The numbers or symbols that set the arrivals of `call`."""
    single = (call.load, call.peakedness, call.load_per_source)
    return [*(value for value in single if value is not None), *(call.rates or ())]


def _offered_load(load: object, arrival_rate: object, holding_time: object) -> Parameter:
    if load is not None:
        raise ModelError("give either load, or arrival_rate and holding_time, not both")
    if arrival_rate is None or holding_time is None:
        raise ModelError("arrival_rate and holding_time go together; one of them is missing")
    with located("arrival_rate"):
        rate = parameter(arrival_rate)
    with located("holding_time"):
        return rate * parameter(holding_time)


def _check_arrivals(given: set[str]) -> None:
    if given in _ARRIVAL_KINDS:
        return
    found = f"has {' and '.join(sorted(given))}" if given else "has no arrivals"
    raise ModelError(
        f"{found}; give load, load and peakedness, sources and load_per_source, or rates"
    )


def _per_link(value: object, route: Mapping[str, int]) -> Mapping[str, int]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        return dict.fromkeys((link for link in route if route[link]), parse_count(value))
    table = named(value, "circuits", parse_count)
    for link in table:
        if link not in route:
            raise ModelError(f"the link {quoted(link)} is not on the route of this class")
    return table


def _check_policy(
    limit: Mapping[str, int], guarantee: Mapping[str, int], route: Mapping[str, int]
) -> None:
    for link, reserved in guarantee.items():
        if reserved and not route[link]:
            raise ModelError("the class takes no circuit on this link", ("guarantee", link))
        if reserved > limit.get(link, reserved):
            cause = f"{reserved} circuits are more than the limit of {limit[link]}"
            raise ModelError(cause, ("guarantee", link))
