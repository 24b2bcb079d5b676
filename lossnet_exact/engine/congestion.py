"""The measures of a loss network, exact or certified, from the engine's sums."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import arb

from lossnet_exact.arithmetic.convert import to_arb
from lossnet_exact.arithmetic.enclosure import is_narrow
from lossnet_exact.arithmetic.precision import working_precision
from lossnet_exact.engine.certified import Attempt, attempts, run_attempt
from lossnet_exact.engine.factors import factorize
from lossnet_exact.engine.loss import blocked_problems
from lossnet_exact.engine.problem import Problem, Sums
from lossnet_exact.engine.resources import Cost, Resources
from lossnet_exact.model.measures import Measures
from lossnet_exact.model.network import Network

SPARE_BITS = 2
"""Certified measures are this much narrower than asked, so that sums and quotients of them hold."""


def measures_from(network: Network, problem: Problem, sums: Sums) -> Measures:
    """Congestion as 1 − admitted/all (Choudhury, Leung and Whitt's eqs. 5, 7 and 9)."""
    blocking, congestion, carried = {}, {}, {}
    for stream, found in zip(problem.streams, sums.streams, strict=True):
        name, rates = stream.name, stream.rates
        congestion[name] = 1 - found.room / sums.total
        if rates.constant or not rates.at(0):
            blocking[name] = congestion[name]
        elif network.classes[name].peakedness is None:
            blocking[name] = 1 - found.carried / found.offered
        else:
            load = _like(sums.total, rates.base / (1 - rates.slope))
            blocking[name] = 1 - found.carried / (sums.total * load)
        carried[name] = found.carried / sums.total
    return Measures(sums.total, blocking, congestion, carried)


def certified_measures(
    network: Network, problem: Problem, digits: int, resources: Resources, plans: Iterable[Attempt]
) -> Measures:
    """Narrow balls for every measure, from the `attempts` of `problem`.

    A small congestion loses digits in 1 − admitted/all. More precision restores them for all the
    classes at once, and summing a class's blocked states does so whatever the exponent. The first
    is tried for as long as it has cost less than the second would.
    """
    found: tuple[Sums, Measures, Attempt] | None = None
    pieces: dict[int, list[Problem]] = {}
    spent = 0.0
    for attempt in plans:
        cost = attempt.cost
        if found is not None:
            spent += cost.seconds
            if spent > _cost_of(pieces, found[2]).seconds or not resources.allows(cost):
                break
        if (sums := run_attempt(attempt, resources)) is None:
            continue
        with working_precision(attempt.reading_bits):
            measures = measures_from(network, problem, sums)
        offered = (stream.offered for stream in sums.streams)
        if _narrow([sums.total, *offered, *measures.carried_load.values()], digits, SPARE_BITS + 3):
            found = sums, measures, attempt
            pieces = {
                position: pieces.get(position) or _blocked(problem, position)
                for position, stream in enumerate(problem.streams)
                if not _narrow(_congestions(measures, stream.name), digits, SPARE_BITS)
            }
            if not any(pieces.values()):
                break
    assert found is not None
    sums, measures, attempt = found
    if any(pieces.values()):
        resources.require(
            _cost_of(pieces, attempt), "Summing the blocked states", "Try fewer digits"
        )
    blocking, congestion = dict(measures.blocking), dict(measures.time_congestion)
    for position, blocked in pieces.items():
        name, rates = problem.streams[position].name, problem.streams[position].rates
        weight, lost = _blocked_sums(blocked, position, digits, resources, attempt.reading_bits)
        with working_precision(attempt.reading_bits):
            congestion[name] = weight / sums.total
            if rates.constant or not rates.at(0):
                blocking[name] = congestion[name]
            elif network.classes[name].peakedness is None:
                blocking[name] = lost / sums.streams[position].offered
            else:  # the mean rate is both carried + lost and base + slope·carried
                blocking[name] = lost / (sums.total * to_arb(rates.base))
    return Measures(sums.total, blocking, congestion, measures.carried_load)


def _congestions(measures: Measures, name: str) -> list[arb]:
    return [measures.blocking[name], measures.time_congestion[name]]


def _narrow(balls: Iterable[arb], digits: int, spare_bits: int) -> bool:
    return all(is_narrow(ball, digits, spare_bits) for ball in balls)


def _blocked(problem: Problem, position: int) -> list[Problem]:
    pieces = blocked_problems(problem, position)
    return [piece for piece in pieces if factorize(piece, windowed=True).factors]


def _cost_of(pieces: Mapping[int, list[Problem]], like: Attempt) -> Cost:
    cost = like.cost
    return Cost(cost.seconds * sum(map(len, pieces.values())), cost.memory)


def _blocked_sums(
    pieces: list[Problem], position: int, digits: int, resources: Resources, bits: int
) -> tuple[arb, arb]:
    """The weight of the blocked states, plain and by their rates. The widest piece is refined."""

    def refinements(piece: Problem) -> Iterator[tuple[arb, arb]]:
        for attempt in attempts(piece, digits):
            if (sums := run_attempt(attempt, resources)) is not None:
                yield sums.total, sums.streams[position].offered

    sources = [refinements(piece) for piece in pieces]
    values = [next(source) for source in sources]
    while True:
        with working_precision(bits):
            totals = [sum((value[kind] for value in values), arb(0)) for kind in (0, 1)]
        wide = [kind for kind in (0, 1) if not is_narrow(totals[kind], digits, SPARE_BITS + 3)]
        if not wide:
            return totals[0], totals[1]
        widest = max(range(len(values)), key=lambda piece: values[piece][wide[0]].rad())
        values[widest] = next(sources[widest])


def _like(model: Any, value: Any) -> Any:
    return to_arb(value) if isinstance(model, arb) else value
