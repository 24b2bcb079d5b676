import random
from fractions import Fraction

import pytest
import sympy
from gmpy2 import mpq

from lossnet_exact import CallClass, ModelError, Network, TooLargeError
from lossnet_exact.direct.markov import markov_measures
from lossnet_exact.direct.markov_phases import phase_type
from lossnet_exact.direct.markov_solver import imbalances, stationary
from tests.support.networks import random_network

COXIAN = phase_type(["3/4", "1/4"], [[0, 3], [0, 0]], [4, 1])


def one_link(capacity, **keys):
    return Network({"l": capacity}, {"c": CallClass(route=["l"], **keys)})


def test_two_sizes_on_one_link():
    measures = markov_measures(Network.from_matrix([5], [[1, 2]], [2, 1]))
    assert measures.blocking == {"c1": mpq(26, 151), "c2": mpq(173, 453)}
    assert measures.normalization == mpq(151, 10)


def test_engset_call_and_time_congestion_differ():
    measures = markov_measures(one_link(5, sources=20, load_per_source=0.25))
    assert round(float(measures.time_congestion["c"]), 6) == 0.217058
    assert round(float(measures.blocking["c"]), 6) == 0.195534


def test_a_batch_on_one_trunk_keeps_only_its_first_call():
    measures = markov_measures(one_link(1, load=3, peakedness=2))
    assert measures.time_congestion["c"] == mpq(3, 5)
    assert measures.blocking["c"] == mpq(4, 5)


def test_symbolic_loads():
    a = sympy.Symbol("a")
    assert markov_measures(one_link(2, load=a)).blocking["c"].as_sympy() == a**2 / (
        a**2 + 2 * a + 2
    )


@pytest.mark.parametrize("seed", range(25))
def test_only_the_means_of_holding_and_idle_times_matter(seed):
    network = random_network(random.Random(seed), links=2, classes=2, capacity=4)
    shapes = {name: COXIAN for name, call in network.classes.items() if call.peakedness is None}
    assert markov_measures(network, shapes, shapes) == markov_measures(network)


def test_batches_are_sensitive_to_the_holding_time():
    network = one_link(2, load=1, peakedness=2)
    assert markov_measures(network, {"c": COXIAN}).blocking != markov_measures(network).blocking


@pytest.mark.parametrize("size", [1, 2, 5, 30])
def test_the_solution_of_a_random_chain_is_in_global_balance(size):
    rng = random.Random(size)
    rates = [
        [(j, Fraction(rng.randint(0, 5), 3)) for j in range(size)] + [((i + 1) % size, 1)]
        for i in range(size)
    ]
    chances = stationary(0, rates.__getitem__)
    assert sum(chances.values()) == 1
    assert not imbalances(0, rates.__getitem__, chances.get)
    assert size == 1 or imbalances(0, rates.__getitem__, lambda s: chances[s] + (s == 0))


@pytest.mark.parametrize("trap", [1, 2, 12])
def test_a_chain_that_never_returns_is_refused(trap):
    with pytest.raises(ModelError, match="never returns"):
        stationary(0, lambda state: [(target, 1) for target in range(1, trap + 1)])


def test_an_endless_chain_is_refused():
    with pytest.raises(TooLargeError, match="states"):
        stationary(0, lambda n: [(n + 1, 1), (0, 1)])
