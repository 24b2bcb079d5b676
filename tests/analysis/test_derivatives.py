import random
from fractions import Fraction

import pytest
import sympy

import lossnet_exact as ln
from lossnet_exact.analysis import blocking_derivatives
from lossnet_exact.classical import erlang_b
from lossnet_exact.model.fields import given_keys
from tests.support.networks import paper_model, random_network

X = sympy.Symbol("x")


def by_enumeration(network, name, index):
    """Each class's derivative with respect to one load, from a symbolic walk over the states."""
    keys = given_keys(network.classes[name])
    if "rates" in keys:
        keys["rates"] = list(keys["rates"])
        value, keys["rates"][index] = keys["rates"][index], X
    else:
        key = "load" if "load" in keys else "load_per_source"
        value, keys[key] = keys[key], X
    symbolic = ln.Network(network.links, {**network.classes, name: ln.CallClass(**keys)})
    blocking = ln.solve(symbolic, method="enumeration").blocking
    return {label: sympy.diff(b, X).subs(X, value) for label, b in blocking.items()}


def entries(matrix):
    for name, row in matrix.items():
        for other, values in row.items():
            for index, value in enumerate(values if isinstance(values, tuple) else [values]):
                yield (name, other, index), value


@pytest.mark.parametrize("seed", range(40))
def test_random_networks_against_symbolic_enumeration(seed):
    network = random_network(random.Random(seed), links=3, classes=3, capacity=7)
    certified = dict(entries(blocking_derivatives(network, digits=12)))
    expected = {}
    for (name, other, index), value in entries(blocking_derivatives(network)):
        if value is None:
            assert (name, index, certified[name, other, index]) == (other, 0, None)
            assert ln.solve(network).carried_load[name] == 0
            continue
        if (other, index) not in expected:
            expected[other, index] = by_enumeration(network, other, index)
        assert value == expected[other, index][name]
        assert value in certified[name, other, index]


def test_loads_of_zero_have_a_derivative_from_the_right():
    classes = {
        "poisson": ln.CallClass(load=0, route=["l"]),
        "finite": ln.CallClass(sources=3, load_per_source=0, route={"l": 3}),
        "peaked": ln.CallClass(load=0, peakedness=2, route=["l"], guarantee=1),
        "paused": ln.CallClass(rates=[1, 0, 2], route=["l"]),
    }
    network = ln.Network({"l": 5}, classes)
    found = dict(entries(blocking_derivatives(network)))
    assert found.pop(("peaked", "peaked", 0)) is None
    for (name, other, index), value in found.items():
        assert value == by_enumeration(network, other, index)[name]


def test_symbolic_loads():
    a, b = sympy.symbols("a b")
    classes = {
        "x": ln.CallClass(load=a, peakedness=2, route=["l"]),
        "y": ln.CallClass(sources=2, load_per_source=b, route={"l": 2}),
    }
    network = ln.Network({"l": 3}, classes)
    blocking, found = ln.solve(network).blocking, blocking_derivatives(network)
    for name in classes:
        for other, symbol in (("x", a), ("y", b)):
            assert sympy.cancel(found[name][other] - sympy.diff(blocking[name], symbol)) == 0


@pytest.mark.parametrize(("servers", "load"), [(1000, 950), (300, 1), (50, 10**6)])
def test_erlang_closed_form(servers, load):
    b = erlang_b(servers, load)
    found = blocking_derivatives(ln.Network.from_matrix([servers], [[1]], [load]), digits=20)
    assert b * (Fraction(servers, load) - 1 + b) in found["c1"]["c1"]


def test_poisson_matrix_is_symmetric_and_may_be_negative():
    found = blocking_derivatives(paper_model("table3"))
    assert all(found[j][k] == found[k][j] for j in found for k in found)
    assert blocking_derivatives(ln.Network.from_matrix([10], [[1, 10]], [2, 2]))["c1"]["c1"] < 0


def test_separate_classes_give_an_exact_zero_at_any_size():
    network = ln.Network.from_matrix([10**6, 10**6], [[1, 0], [0, 1]], [10**6, 10**6])
    found = blocking_derivatives(network, classes="c1", digits=8)
    assert list(found) == ["c1"]
    assert found["c1"]["c2"] == 0
    assert found["c1"]["c1"] > 0


def test_refusals():
    with pytest.raises(ln.ModelError, match="unknown class"):
        blocking_derivatives(paper_model("table3"), classes=["c9"])
    with pytest.raises(ln.TooLargeError, match="derivatives"):
        blocking_derivatives(ln.Network.from_matrix([10**9], [[1]], [10**9]))
