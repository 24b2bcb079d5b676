import pickle
import random
from fractions import Fraction
from math import prod

import pytest
import sympy

from lossnet_exact import CallClass, ModelError, Network, TooLargeError, solve
from lossnet_exact.classical import erlang_b, erlang_fixed_point, reduced_load, uniform_asymptotic
from lossnet_exact.direct.markov import markov_measures
from tests.support.networks import paper_model, random_network

METHODS = [erlang_fixed_point, reduced_load, uniform_asymptotic]


def floats(approximation):
    return [float(value) for value in approximation.blocking.values()]


def one_link(capacity, sizes, loads):
    return Network.from_matrix([capacity], [sizes], loads)


def test_the_fixed_point_converges_where_plain_substitution_swings():
    found = erlang_fixed_point(paper_model("table1_cs"))
    assert found.converged
    assert f"{float(found.blocking['c1']):.5f}" == "0.05835"
    assert {value.kind for value in found.blocking.values()} == {"approximation"}


def test_the_erlang_fixed_point_solves_its_equations():
    # The first two classes have a link each to themselves, which shows the links' blocking.
    capacities, rows, loads = [12, 9], [[1, 0, 2, 1], [0, 1, 1, 3]], [3, 2, 4, 1]
    blocking = floats(erlang_fixed_point(Network.from_matrix(capacities, rows, loads)))
    passing = [prod((1 - blocking[j]) ** rows[j][r] for j in range(2)) for r in range(4)]
    assert blocking == pytest.approx([1 - share for share in passing], rel=1e-10)
    for j, row in enumerate(rows):
        carried = sum(a * load * share for a, load, share in zip(row, loads, passing, strict=True))
        offered = carried / (1 - blocking[j])
        assert float(erlang_b(capacities[j], offered)) == pytest.approx(blocking[j], rel=1e-10)


def test_reduced_load_equals_plain_substitution_into_markov_chains():
    capacities, rows, loads = [5, 4], [[1, 2], [2, 1]], [1.5, 1]
    lost = [[0.0, 0.0], [0.0, 0.0]]
    for _ in range(30):
        for j in range(2):
            thinned = [load * (1 - lost[1 - j][r]) for r, load in enumerate(loads)]
            chain = markov_measures(one_link(capacities[j], rows[j], thinned))
            lost[j] = [float(value) for value in chain.blocking.values()]
    expected = [1 - (1 - lost[0][r]) * (1 - lost[1][r]) for r in range(2)]
    found = reduced_load(Network.from_matrix(capacities, rows, loads))
    assert floats(found) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_reduced_load_has_no_error_on_one_link(seed):
    network = random_network(random.Random(seed), links=1, capacity=40, plain=True, extreme=True)
    true = [float(value) for value in solve(network).blocking.values()]
    assert floats(reduced_load(network)) == pytest.approx(true, rel=1e-14, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_both_converge_under_extreme_loads(seed):
    network = random_network(random.Random(seed), capacity=60, plain=True, extreme=True)
    assert erlang_fixed_point(network).converged
    assert reduced_load(network).converged


def test_overloaded_links_in_series_leave_the_blocking_to_the_narrowest():
    found = erlang_fixed_point(Network.from_matrix([195, 185, 167], [[1]] * 3, [10**9]))
    assert found.converged
    assert 1 - floats(found)[0] == pytest.approx(167e-9, rel=1e-5)


def test_not_converging_is_said_everywhere():
    found = erlang_fixed_point(paper_model("table3"), max_iterations=2)
    assert (found.converged, found.iterations) == (False, 2)
    assert "unconverged" in str(found.blocking["c1"])
    assert all("DID NOT CONVERGE" in text for text in (str(found), found.compare()._repr_html_()))


@pytest.mark.parametrize("method", METHODS)
def test_tiny_blocking_does_not_underflow(method):
    value = method(one_link(1000, [1], [10])).blocking["c1"].value
    assert abs(value / erlang_b(1000, 10, digits=10).lower - 1) < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_classes_that_never_fit_or_meet_no_load(method):
    assert floats(method(one_link(3, [4, 1], [5, 0]))) == [1, 0]
    assert floats(method(one_link(0, [1], [5]))) == [1]


@pytest.mark.parametrize("pressure", ["1/2", "0.99", 1, "1.000000000000000000001", "1.01", 2, 50])
def test_the_saddle_point_error_falls_like_one_over_the_capacity(pressure):
    for scale in (10, 100):
        loads = [Fraction(pressure) * scale * load for load in (4, 3, 2)]
        comparison = uniform_asymptotic(one_link(20 * scale, [1, 2, 5], loads)).compare()
        assert all(abs(float(x)) < 0.05 / scale for x in comparison.relative_error.values())


def test_the_saddle_point_counts_in_the_common_divisor():
    found = uniform_asymptotic(one_link(601, [3, 6, 1, 2], [100, 50, 0, 0]))
    assert all(abs(float(x)) < 1e-3 for x in found.compare().error.values())
    assert floats(found)[2] == 0


@pytest.mark.parametrize("load", [10**9 - 10**5, 10**9, 10**9 + 10**4, 10**300])
def test_the_saddle_point_at_a_billion_servers(load):
    found = floats(uniform_asymptotic(one_link(10**9, [1], [load])))
    assert found == pytest.approx([float(erlang_b(10**9, load, digits=15))], rel=1e-9)


def test_the_saddle_point_says_when_it_gives_no_probability():
    found = uniform_asymptotic(one_link(10, [1, 10], [9, "1/100"]))
    assert not found.converged
    assert floats(found)[1] == 1


def test_the_comparison_has_the_true_error():
    network = one_link(5, [1, 2], [2, 1])
    found = erlang_fixed_point(network)
    for comparison in (found.compare(), pickle.loads(pickle.dumps(found)).compare(solve(network))):
        error = floats(found)[0] - 26 / 151
        assert float(comparison.error["c1"]) == pytest.approx(error)
        assert float(comparison.relative_error["c1"]) == pytest.approx(error * 151 / 26)
    with pytest.raises(ModelError, match="the same network"):
        found.compare(solve(one_link(6, [1, 2], [2, 1])))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "keys",
    [
        {"load": 1, "peakedness": 2},
        {"sources": 2, "load_per_source": 1},
        {"load": 1, "limit": 1},
        {"load": 1, "guarantee": 1},
        {"load": sympy.Symbol("a")},
    ],
)
def test_other_classes_are_refused(method, keys):
    with pytest.raises(ModelError, match=r"^classes"):
        method(Network({"l": 3}, {"c": CallClass(route=["l"], **keys)}))


def test_other_refusals():
    with pytest.raises(ModelError, match="for one link"):
        uniform_asymptotic(paper_model("table3"))
    with pytest.raises(ModelError, match="must be a Network"):
        reduced_load("star.toml")
    with pytest.raises(TooLargeError):
        reduced_load(one_link(10**9, [1, 2], [1, 1]))
