"""Kogan's (1989) closed pseudo-network as a problem for the engine: a stream for each queue."""

import math
from collections.abc import Sequence

from lossnet_exact.arithmetic.rational_function import RationalFunction
from lossnet_exact.engine.exact import exact_sums
from lossnet_exact.engine.problem import Number, Problem, Rates, Stream, Variable
from lossnet_exact.engine.resources import Resources
from lossnet_exact.errors import TooLargeError
from lossnet_exact.limits import MAX_STAR_TERMS

_FEW_CUSTOMERS = 20
_FEW_STATES = 2_000


def closed_partition(rates: Sequence[Sequence[Number]], one: Number, customers: int) -> Number:
    """The partition function of queues with these rates v(1), v(2), …, and one of rate `one`."""
    # The engine's w(n + 1)/w(n) is rate(n)/(n + 1), and a queue's is 1/v(n + 1).
    heads = (tuple(n / rate for n, rate in enumerate(node, start=1)) for node in rates)
    queues = [*(Rates(0 * one, 0 * one, head) for head in heads), Rates(one, one)]
    nodes = tuple(Stream(f"node {j}", queue, {0: 1}) for j, queue in enumerate(queues, start=1))
    problem = Problem((Variable("customers", high=customers, low=customers),), nodes)
    # The engine prices symbols as if their powers were independent, which β, Γ and N are far from.
    few = isinstance(one, RationalFunction) and _has_few_terms(rates, customers)
    try:
        return exact_sums(problem, Resources(math.inf, math.inf) if few else Resources()).total
    except TooLargeError:
        raise TooLargeError(
            "the pseudo-network is past the engine's default budget; "
            "excluded_ratio computes the same value more cheaply"
        ) from None


def _has_few_terms(rates: Sequence[Sequence[Number]], customers: int) -> bool:
    """Whether a plain bound on the terms of all the states together is small."""
    every = [rate for node in rates for rate in node]
    if customers > _FEW_CUSTOMERS or any(len(rate.numerator) > 1 for rate in every):
        return False
    longest = max((len(rate.denominator) for rate in every), default=1)
    states = math.comb(customers + len(rates), customers)
    return states <= _FEW_STATES and bool(states * longest**customers <= 20 * MAX_STAR_TERMS)
