"""Truncation: the arcs of a circle on which the summand is not proved to be negligible.

The circle is bisected, and an arc is dropped only if a bound holds on all of it. So no peak is
missed, however many there are.
"""

import math
from collections.abc import Mapping, Sequence

from flint import arb, fmpq

from lossnet_exact.arithmetic.precision import working_precision
from lossnet_exact.inversion.factors import Factor, Monomial

_BOUND_BITS = 64
_SHORTEST_ARC = 8
"""Below this many nodes, visiting an arc costs about as much as splitting it."""
_MOST_BOUNDS = 500_000
"""A few seconds' worth. Whatever has not been split by then is kept, and counts in the cost."""


class Truncation:
    """Finds the arcs of one variable's circle, from the closed forms among its factors."""

    def __init__(
        self,
        variable: int,
        nodes: Mapping[int, int],
        factors: Sequence[Factor],
        origin: Monomial,
        skip: float | None,
    ):
        self._variable, self._nodes, self._skip = variable, nodes, arb(skip or 0)
        closed = [series for factor in factors for series in factor.series]
        self._decays = [(s.sizes, s.decay(origin(s.sizes).real)) for s in closed]
        with working_precision(_BOUND_BITS):
            deepest = sum((decay.at(arb(0.5)) for _, decay in self._decays), arb(0))
        self._possible = skip is not None and deepest > skip

    def arcs(self, outer: Mapping[int, int], stop: int) -> list[range]:
        """The nodes below `stop` to visit, while the `outer` variables stand at these nodes."""
        if not self._possible:
            return [range(stop)]
        phases = [
            sum(
                (fmpq(a * outer[v], self._nodes[v]) for v, a in sizes.items() if v in outer), fmpq()
            )
            for sizes, _ in self._decays
        ]
        kept: list[range] = []
        pending = [range(stop)]
        bounds = 0
        with working_precision(_BOUND_BITS):
            while pending:
                arc = pending.pop()
                bounds += len(phases)
                if bounds < _MOST_BOUNDS and self._is_negligible(phases, arc):
                    continue
                if bounds < _MOST_BOUNDS and len(arc) > _SHORTEST_ARC:
                    pending += [arc[len(arc) // 2 :], arc[: len(arc) // 2]]
                elif kept and kept[-1].stop == arc.start:
                    kept[-1] = range(kept[-1].start, arc.stop)
                else:
                    kept.append(arc)
        return kept

    def _is_negligible(self, phases: Sequence[fmpq], arc: range) -> bool:
        nodes = self._nodes[self._variable]
        total = arb(0)
        for phase, (sizes, decay) in zip(phases, self._decays, strict=True):
            size = sizes[self._variable]
            start = phase + fmpq(size * arc.start, nodes)
            past = start - start.floor()
            short = 1 - past - fmpq(size * (len(arc) - 1), nodes)
            # In turns, the argument of x stays this far past one integer and short of the next.
            if short > 0:
                total += decay.at(arb(min(past, short)))
                if total > self._skip:
                    return True
        return False


def expected_nodes(nodes: int, calls: Sequence[tuple[float, int]], skip: float) -> float:
    """About how many nodes are kept, given the mean calls and the size of each closed form."""
    mass = sum(mean for mean, _ in calls)
    if 1.5 * mass <= skip:
        return nodes
    variance = sum(mean * size * size for mean, size in calls)
    peaks = math.gcd(*(size for mean, size in calls if 2 * mean * len(calls) > skip))
    share = math.sqrt(2 * skip / variance) / math.pi
    if mass < 1.2 * skip:
        share = max(share, 1 - mass / (1.2 * skip))
    return min(nodes, peaks * (nodes * share + _SHORTEST_ARC))
