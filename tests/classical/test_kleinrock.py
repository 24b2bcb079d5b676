import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

from lossnet_exact import Chain, ModelError, QueueingNetwork, Station, TooLargeError
from lossnet_exact import classical as c
from lossnet_exact.queueing.solve import solve_queueing

JACKSON = ([2, 1, 3], [1, 0.5, 0], [2, 3, 1], [[0, 0.5, 0.3], [0.3, 0.1, 0], [0.5, 0, 0]])
ADDRESSED = ([1, 2, 0], [6, 7, 8], [[0, 0.25, 0.75], [0.5, 0, 0.5], [0, 0, 0]])


def test_jackson_equals_the_queueing_solver():
    servers, outside, speeds, routing = JACKSON
    names = ["a", "b", "c"]

    def by_name(values):
        return {name: value for name, value in zip(names, values, strict=True) if value}

    chain = Chain(
        arrivals=by_name(outside),
        service=by_name(Fraction(1, speed) for speed in speeds),
        routing=by_name(map(by_name, routing)),
    )
    stations = by_name(Station("fcfs", servers=count) for count in servers)
    solved, found = solve_queueing(QueueingNetwork(stations, {"x": chain})), c.jackson(*JACKSON)
    assert found.delay == solved.chains["x"].sojourn_time
    for name, node in zip(names, found.nodes, strict=True):
        station = solved.stations[name]
        assert (node.mean_calls, node.utilization) == (station.mean_calls, station.utilization)
        assert tuple(map(node.probability, range(6))) == solved.marginal(name, up_to=5)


def test_the_addressed_net_equals_the_queueing_solver_with_a_chain_for_each_destination():
    outside, totals, shares = ADDRESSED
    chains = {}
    for j in range(3):
        away = [m for m in range(3) if m != j]
        chains[f"to {j}"] = Chain(
            arrivals={f"n{m}": outside[m] * shares[m][j] for m in away if shares[m][j]},
            service={f"n{m}": Fraction(2, totals[m]) for m in away},
            routing={f"n{m}": {f"n{k}": "1/2" for k in away if k != m} for m in away},
        )
    stations = {f"n{m}": Station("fcfs", servers=2) for m in range(3)}
    solved = solve_queueing(QueueingNetwork(stations, chains))
    means = [station.mean_calls for station in solved.stations.values()]
    found = c.fully_connected(*ADDRESSED)
    assert [node.mean_calls for node in found.nodes] == means
    assert found.delay == sum(means) / 3


@pytest.mark.parametrize(
    ("build", "arguments"), [(c.jackson, JACKSON), (c.fully_connected, ADDRESSED)]
)
def test_enclosures_contain_the_fractions(build, arguments):
    def values(net):
        found = [net.delay, net.mean_calls, net.flow(0, 1), net.onward(0, 1)]
        for node in net.nodes:
            found += [
                node.utilization,
                node.waiting,
                node.arrival_rate,
                node.mean_calls,
                node.delay,
            ]
        return [*found, net.probability([0, 1, 2]), net.probability([9, 0, 3])]

    certified = pickle.loads(pickle.dumps(build(*map(np.array, arguments), digits=30)))
    for value, enclosure in zip(values(build(*arguments)), values(certified), strict=True):
        assert value in enclosure


def test_a_node_of_a_billion_channels():
    node = c.channel_node(10**9, 10**9 - 10**4, 10**9, digits=12)
    assert c.erlang_c(10**9, 10**9 - 10**4, digits=30) in node.waiting
    below, full = (float(node.probability(n)) for n in (10**9 - 1, 10**9))
    assert full / below == pytest.approx(1 - 1e-5, rel=1e-11)


def test_an_idle_node():
    node = c.channel_node(3, 0, 6)
    assert (node.delay, node.probability(0), node.probability(2)) == (Fraction(1, 2), 1, 0)
    assert c.jackson([1, 1], [1, 0], [2, 2], [[0, 0], [1, 0]]).onward(1, 0) is None


def test_an_even_net_of_a_hundred_nodes_takes_n_hops():
    net = c.fully_connected([1] * 100, [120] * 100)
    assert net.delay == 99 * c.channel_node(99, 99, 120).delay


def test_symbols():
    rate, back = sympy.symbols("lambda f")
    net = c.jackson([1], [rate], [5], [[back]])
    assert sympy.cancel(net.delay - 1 / (5 * (1 - back) - rate)) == 0
    symbolic = c.fully_connected([rate, 2, 0], *ADDRESSED[1:])
    assert symbolic.delay.subs(rate, 1) == c.fully_connected(*ADDRESSED).delay


@pytest.mark.parametrize("channels", [2, 3, 17])
def test_the_proof_is_about_the_added_delay(channels):
    proof, p = c.one_channel_proof(channels), Fraction(3, 7)
    top, bottom = (
        sum(x * p**n for n, x in enumerate(xs)) for xs in (proof.numerator, proof.denominator)
    )
    assert top / bottom == c.channel_node(channels, p, 1).delay - c.channel_node(1, p, 1).delay


def test_no_share_or_load_deviates_more_than_the_worst():
    worst = c.largest_share_deviation(digits=30)
    grid = [Fraction(n, 60) for n in range(60)]
    most = max(abs(c.first_channel_share(share, p) - share) for share in grid for p in grid)
    assert most < worst.deviation < most * Fraction(101, 100)
    share, p = (Fraction(str(x)) for x in (worst.capacity_share, worst.utilization))
    assert c.first_channel_share(share, p) - share in worst.deviation


@pytest.mark.parametrize("share", [0, Fraction(1, 2), 1])
def test_the_constant_cases(share):
    assert {c.first_channel_share(share, p) for p in (0, 0.3, 0.99)} == {share}
    assert c.largest_share_deviation(share).deviation == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: c.channel_node(2, 3, 3), "no steady state"),
        (lambda: c.channel_node(0, 1, 3), "channels: must be at least 1"),
        (lambda: c.one_channel_proof(1), "at least 2"),
        (lambda: c.first_channel_share(2, 0.5), "capacity_share: must be at most 1"),
        (lambda: c.first_channel_share(0.5, 1), "utilization: no steady state"),
        (lambda: c.jackson([1, 1], [1, 0], [2, 1], [[0, 1], [0, 0]]), "node 2 of 2: no steady"),
        (lambda: c.jackson([1, 1], [1, 0], [2, 2], [[0, 1], [1, 0]]), "^routing: traps"),
        (
            lambda: c.jackson([1, 1], [1, 0], [2, 2], [[0.6, 0.6], [0, 0]]),
            "^routing.item 1: .*past",
        ),
        (lambda: c.jackson([1], [0], [2], [[0]]), "arrival_rates: are all 0"),
        (lambda: c.jackson([1], [1], [2], [[0, 0]]), "routing.item 1: has 2 items"),
        (lambda: c.fully_connected([1], [2]), "at least two"),
        (lambda: c.fully_connected([1, 1], [2, 2], [[0, 0.5], [1, 0]]), "item 1: the shares sum"),
        (lambda: c.fully_connected([1, 1], [2, 2], [[0, 1], [0, 1]]), "item 2: .*itself"),
        (lambda: c.fully_connected([1, 1], [2, 2]).flow(0, 2), "target: must be from 0 to 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_too_large_is_refused():
    for call in (
        lambda: c.channel_node(10**9, 1, 2),
        lambda: c.channel_node(2, 1, 3).probability(10**12),
        lambda: c.one_channel_proof(10**6),
        lambda: c.fully_connected([1] * 2000, [1] * 2000),
    ):
        with pytest.raises(TooLargeError):
            call()
