"""What an approximation returns, and its comparison with the true blocking."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flint import arb

from lossnet_exact.arithmetic.estimate import Estimate
from lossnet_exact.classical.values import approximate
from lossnet_exact.errors import ModelError, quoted
from lossnet_exact.model.call_class import CallClass
from lossnet_exact.model.fields import FrozenDict
from lossnet_exact.model.network import Network, has_symbols

_SHOWN_DIGITS = 8


@dataclass(frozen=True)
class Approximation:
    """Each class's approximate `blocking`, as an `Estimate`. Its error is not bounded.

    `converged` says whether the method solved its own equations; if not, every value is labelled
    "unconverged approximation". `residual` is how far the last of the `iterations` moved.
    """

    method: str
    network: Network = field(repr=False)
    blocking: Mapping[str, Estimate]
    converged: bool
    iterations: int
    residual: float


def poisson_classes(network: Network) -> dict[str, CallClass]:
    """The classes that fit on their links, once all are seen to be Poisson and sharing freely."""
    if not isinstance(network, Network):
        raise ModelError(f"must be a Network, not {quoted(network)}", ["network"])
    if has_symbols(network):
        raise ModelError("an approximation needs numbers, not symbols", ["classes"])
    for name, call in network.classes.items():
        if call.load is None or call.peakedness not in (None, 1) or call.limit or call.guarantee:
            raise ModelError(
                "this approximation is for Poisson classes with no limit or guarantee; use solve",
                ("classes", name),
            )
    return {
        name: call
        for name, call in network.classes.items()
        if all(size <= network.links[link] for link, size in call.route.items())
    }


def labelled(
    method: str,
    network: Network,
    blocking: Mapping[str, arb],
    converged: bool,
    iterations: int = 0,
    residual: float = 0.0,
) -> Approximation:
    """The result for `blocking`, which leaves out the classes that never fit."""
    kind = "approximation" if converged else "unconverged approximation"
    values = {n: approximate(blocking.get(n, 1), _SHOWN_DIGITS, kind) for n in network.classes}
    return Approximation(method, network, FrozenDict(values), converged, iterations, residual)
