"""Where the order of calls can be fixed for good, `solve` must say so."""

import random
import warnings

import pytest

from lossnet_exact import Chain, QueueingNetwork, Station, solve
from lossnet_exact.arithmetic.exact import exact
from lossnet_exact.direct.markov_queueing import QueueingChain
from tests.support.queueing import cycle


def looping(population, stations, holds=None):
    service = {label: 1 + int(label[1:]) for label in stations}
    return Chain(population=population, service=service, routing=cycle(*stations), holds=holds)


def agrees_with_the_chain(solution):
    averages = QueueingChain(solution.network).averages()
    return all(
        solution.stations[station].chains[chain].throughput == exact(rate)
        for (chain, station), rate in averages.served.items()
    )


def test_a_stack_whose_bottom_is_never_served():
    stations = {"s0": Station("lcfs"), "s1": Station("loss", links={"a": 4, "b": 2})}
    chains = {
        "narrow": looping(3, stations, {"s1": {"a": 1}}),
        "wide": looping(2, stations, {"s1": {"a": 2, "b": 1}}),
    }
    with pytest.warns(UserWarning, match="'narrow', 'wide' may never overtake .* 's0'") as caught:
        solution = solve(QueueingNetwork(stations, chains))
    assert caught[0].filename == __file__
    assert not agrees_with_the_chain(solution)


def test_a_delay_station_does_not_help_the_chains_that_miss_it():
    stations = {"s0": Station("fcfs"), "s1": Station("fcfs"), "s2": Station("delay")}
    chains = {label: looping(2, ["s0", "s1"]) for label in "ab"} | {"c": looping(1, ["s0", "s2"])}
    with pytest.warns(UserWarning, match="calls of 'a', 'b' may never"):
        solve(QueueingNetwork(stations, chains))


def random_cycles(rng):
    kinds = [Station(kind) for kind in ("fcfs", "fcfs", "lcfs", "lcfs", "ps", "delay")]
    kinds += [Station("fcfs", servers=2), Station("lcfs", servers=2)]
    stations = {f"s{at}": rng.choice(kinds) for at in range(3)}
    stations["s3"] = Station("loss", links={"a": rng.randint(1, 2)})
    chains = {}
    for label in "abc"[: rng.randint(2, 3)]:
        route = rng.sample(list(stations), 2)
        chains[label] = looping(rng.randint(1, 2), route, {"s3": ["a"]} if "s3" in route else None)
    used = {label: stations[label] for chain in chains.values() for label in chain.service}
    return QueueingNetwork(used, chains)


def test_without_a_warning_the_markov_chain_agrees():
    rng, silent = random.Random(1), 0
    for _ in range(40):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solution = solve(random_cycles(rng))
        if not caught:
            silent += 1
            assert agrees_with_the_chain(solution), solution.network
    assert 20 < silent < 40
