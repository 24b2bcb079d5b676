"""What a certified inversion will cost, from the loads and shapes alone and in floating point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from lossnet_exact.arithmetic.precision import bits_for
from lossnet_exact.engine.problem import Problem, Stream
from lossnet_exact.engine.resources import Cost
from lossnet_exact.inversion.factors import finite_length
from lossnet_exact.inversion.layout import guard_bits, kept_nodes, wanted_nats
from lossnet_exact.inversion.nesting import quick_nest
from lossnet_exact.inversion.prices import OUT_OF_REACH, lattice_cost
from lossnet_exact.inversion.problems import (
    admitted_states,
    call_bounds,
    has_closed_form,
    least_usage,
    most_calls,
    simplified,
)
from lossnet_exact.model.network import Network

SECOND_TRY_BITS = 256
"""A blocking that this many more bits do not resolve is summed over the blocked states."""
_SEARCH_SECONDS = 0.8e-3
"""For the saddle and the window, per stream and variable."""


@dataclass(frozen=True)
class InversionPlan:
    """The estimated cost, a line for each step, and the most summands of one inversion."""

    cost: Cost
    descriptions: tuple[str, ...]
    largest_table: int


def estimated_cost(network: Network, digits: int) -> Cost:
    return plan_inversion(network, digits).cost


def plan_inversion(network: Network, digits: int) -> InversionPlan:
    return plan_problem(simplified(admitted_states(network)), digits)


def first_bits(problem: Problem, digits: int) -> float:
    """The accuracy of the first pass. In critical load a blocking is about 1/√K."""
    largest = max((variable.high for variable in problem.variables), default=0)
    return bits_for(digits + 1) + 24 + math.log2(largest + 1) / 2


def plan_problem(problem: Problem, digits: int) -> InversionPlan:
    bits = first_bits(problem, digits)
    traffic = _Traffic(problem)
    plan = _plan_pass(problem, traffic, bits)
    lost = [traffic.lost_bits(stream) for stream in problem.streams]
    rarest = max(lost, default=0)
    if rarest < 24 or plan.cost == OUT_OF_REACH:
        return plan
    plans = [(1, plan), (1, _plan_pass(problem, traffic, bits + min(rarest, SECOND_TRY_BITS)))]
    lines = (*plan.descriptions, "repeat with more digits, since a blocking is tiny")
    if rarest > SECOND_TRY_BITS:
        rare = (s for s, loss in zip(problem.streams, lost, strict=True) if loss > SECOND_TRY_BITS)
        sums = len({tuple(stream.sizes.items()) for stream in rare})
        # The rarest stands for them all, with the link that blocks it most often loaded up.
        link = min(problem.streams[lost.index(rarest)].sizes, key=traffic.rarity.__getitem__)
        plans.append((sums, _plan_pass(problem, _Traffic(problem, link), bits, variants=False)))
        lines += (f"sum the blocked states of {sums:,} kinds of call, each on its own circles",)
    seconds = min(sum(count * step.cost.seconds for count, step in plans), OUT_OF_REACH.seconds)
    memory = max(step.cost.memory for _, step in plans)
    return InversionPlan(Cost(seconds, memory), lines, max(s.largest_table for _, s in plans))


class _Traffic:
    """Rough means and variances, with each class thinned by the fullest of its links.

    The classes of a link that is `filled` are first scaled up until it is full.
    """

    def __init__(self, problem: Problem, filled: int | None = None):
        self.least, self.bounds = least_usage(problem), call_bounds(problem)
        pairs = zip(problem.streams, self.bounds, strict=True)
        offered = [_offered_calls(stream, bound) for stream, bound in pairs]
        self.spare = [
            v.high - least for v, least in zip(problem.variables, self.least, strict=True)
        ]
        self.demand = _demand(problem, offered)
        if filled is not None:
            growth = (self.spare[filled] + 1) / (self.demand[filled] + 1e-200)
            for position, stream in enumerate(problem.streams):
                if filled in stream.sizes:
                    most = most_calls(stream, self.bounds[position])
                    offered[position] = min(offered[position] * growth, most)
            self.demand = _demand(problem, offered)
        self.calls = {}
        self.mean, self.variance = [0.0] * len(self.spare), [0.0] * len(self.spare)
        self.largest = [1] * len(self.spare)
        shares = [(s + 1) / (d + 1) for s, d in zip(self.spare, self.demand, strict=True)]
        for position, (stream, calls) in enumerate(zip(problem.streams, offered, strict=True)):
            calls *= min(1, *(shares[index] for index in stream.sizes))
            slope = stream.rates.slope
            order = float(min(stream.rates.base / slope, 10**30)) if slope else math.inf
            peakedness = max(1 + calls / (order or 1e-30), 0)
            if has_closed_form(stream):
                self.calls[position] = calls / peakedness if slope > 0 else calls * peakedness
            for index, size in stream.sizes.items():
                self.mean[index] += max(calls * size - stream.reserved.get(index, 0), 0)
                self.variance[index] += calls * size * size * min(peakedness, 1e30)
                self.largest[index] = max(self.largest[index], size)
        self.rarity = [0 if i == filled else self._rarity(i) for i in range(len(self.spare))]

    def _rarity(self, index: int) -> float:
        """About −log of the probability that a link is full, by a Poisson tail."""
        excess = self.spare[index] - self.demand[index]
        if excess <= 0:
            return 0
        size = max(self.variance[index] / self.mean[index], 1) if self.mean[index] > 1e-99 else 1
        mean, surplus = self.variance[index] / size / size + 1e-200, excess / size
        return (mean + surplus) * math.log1p(surplus / mean) - surplus

    def lost_bits(self, stream: Stream) -> float:
        """The bits that 1 − room/total loses. A binding limit is taken to block often."""
        if stream.most is not None:
            return 0
        return min(self.rarity[index] for index in stream.sizes) / math.log(2)

    def width(self, index: int, nats: float) -> int:
        reach = math.sqrt(2 * nats * self.variance[index])
        return math.ceil(min(reach, self.mean[index]) + reach + nats * self.largest[index] / 4)


def _demand(problem: Problem, calls: Sequence[float]) -> list[float]:
    """The unreserved circuits that these calls take of each variable."""
    demand = [0.0] * len(problem.variables)
    for stream, mean in zip(problem.streams, calls, strict=True):
        for index, size in stream.sizes.items():
            demand[index] += max(mean * size - stream.reserved.get(index, 0), 0)
    return demand


def _offered_calls(stream: Stream, bound: int) -> float:
    rates = stream.rates
    mean = min(rates.at(0) if rates.head else rates.base / (1 - mpq(rates.slope)), 10**30)
    return float(mean if has_closed_form(stream) else min(mean, most_calls(stream, bound)))


def _plan_pass(
    problem: Problem, traffic: _Traffic, bits: float, variants: bool = True
) -> InversionPlan:
    nats = wanted_nats(problem, bits, [rarity < 2 for rarity in traffic.rarity])
    # A link that is almost never full needs no circle.
    needed = [index for index, rarity in enumerate(traffic.rarity) if rarity < nats]
    widths = {index: traffic.width(index, nats) for index in needed}
    spans = {index: traffic.spare[index] + 1 for index in needed}
    nodes = {index: min(widths[index], spans[index]) for index in needed}
    nesting = quick_nest(nodes, [stream.sizes for stream in problem.streams])
    if nesting is None:
        return InversionPlan(OUT_OF_REACH, ("the network is too wide to invert",), 10**30)
    kept, damped = kept_nodes(problem, nesting, widths, spans, traffic.calls, nats)
    precision = nats * (1 + nesting.deepest(damped)) / math.log(2) + guard_bits(problem)
    cost = lattice_cost(problem, nesting, kept, precision, variants)
    lines = [
        f"invert {len(problem.variables):,} variables in {nesting.dimension} nested "
        f"dimensions, at about {precision:,.0f} bits"
    ]
    for index in reversed(list(nesting.levels)):
        way = "damped" if index in damped else f"kept of {widths[index]:,}"
        lines.append(f"{problem.variables[index].name}: about {kept[index]:,.0f} nodes, {way}")
    search = 0.0
    for stream, bound in zip(problem.streams, traffic.bounds, strict=True):
        terms = 0 if has_closed_form(stream) else finite_length(stream, bound)
        search += _SEARCH_SECONDS * len(stream.sizes) ** 2 * (1 + terms / 50)
    if cost != OUT_OF_REACH:
        cost = Cost(cost.seconds + search, cost.memory)
    largest = min(max(nesting.visits(kept).values(), default=1), 1e30)
    return InversionPlan(cost, tuple(lines), int(largest))
