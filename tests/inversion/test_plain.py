import math
import random
from fractions import Fraction

import pytest

import lossnet_exact as ln
from lossnet_exact import CallClass, Network
from lossnet_exact.direct.enumeration import enumerated_measures
from lossnet_exact.inversion import plain_inversion
from tests.support.networks import paper_model, random_network

SMALL = Network.from_matrix([5], [[1, 2]], [2, 1])


def error(run, exact):
    return max(abs(float(run.blocking[name]) - float(value)) for name, value in exact.items())


@pytest.mark.parametrize("name", ["table1_cs", "table1_ul", "table1_gm", "table3", "table4_cs"])
def test_table_models_to_about_gamma_digits(name):
    run = plain_inversion(paper_model(name), gamma=11)
    assert error(run, ln.solve(paper_model(name), method="elimination").blocking) < 1e-9
    assert str(run.normalization).endswith("(estimate)")
    if name == "table4_cs":
        assert (run.variables, run.dimension, run.circles[0].variable) == (6, 2, "hub")


def test_table_4_with_limits_reduces_from_21_variables_to_3():
    table = paper_model("table4_ul")
    # The same shape with a fifth of the circuits, since the full one takes ten seconds.
    classes = {
        name: CallClass(load=call.load / 5, route=list(call.route), limit=2)
        for name, call in table.classes.items()
    }
    network = Network({link: size // 5 for link, size in table.links.items()}, classes)
    run = plain_inversion(network)
    assert (run.variables, run.dimension) == (21, 3)
    assert error(run, ln.solve(network, method="elimination").blocking) < 1e-8


def test_all_policies_and_arrivals():
    for seed in range(120):
        network = random_network(random.Random(seed), links=2, classes=4, capacity=7)
        run, exact = plain_inversion(network, gamma=20), enumerated_measures(network)
        assert float(run.normalization) == pytest.approx(float(exact.normalization), rel=1e-12)
        for kind in ("blocking", "time_congestion", "carried_load"):
            for name, value in getattr(exact, kind).items():
                assert float(getattr(run, kind)[name]) == pytest.approx(float(value), abs=1e-12)


def test_the_error_is_the_aliasing_of_eq_14():
    run = plain_inversion(Network.from_matrix([3], [[1]], [2]), l=2, gamma=3)
    terms = [sum(Fraction(2**n, math.factorial(n)) for n in range(4 + 12 * m)) for m in range(7)]
    aliased = sum(term / 1000**m for m, term in enumerate(terms))
    assert float(run.normalization) == pytest.approx(float(aliased), rel=1e-15)
    assert (run.circles[0].nodes, run.evaluations) == (12, 7)
    assert float(run.circles[0].radius) == pytest.approx(10 ** (-3 / 12))


def test_the_scales_follow_eqs_20_and_21():
    run = plain_inversion(Network.from_matrix([6, 4], [[1, 1], [0, 2]], [20, 90]), gamma=8)
    outer, inner = run.circles
    size = {"l1": (1, 1), "l2": (0, 2)}
    r, alpha, beta = float(outer.radius), float(outer.scale), float(inner.scale)
    classes = list(zip((20, 90), size[outer.variable], size[inner.variable], strict=True))
    assert sum(load * b * beta**b * r**a for load, a, b in classes) == pytest.approx(inner.index)
    assert sum(load * a * beta**b * alpha**a for load, a, b in classes) == pytest.approx(
        outer.index
    )
    for radius, product in ((r, inner.multiplier), (1, inner.multiplier * outer.multiplier)):
        mean = sum(load * beta**b * (alpha * radius) ** a for load, a, b in classes)
        assert float(product) == pytest.approx(math.exp(-mean))


def test_a_larger_l_lowers_roundoff():
    exact = {"c1": Fraction(26, 151)}
    errors = [error(plain_inversion(SMALL, l=n, gamma=20, precision=53), exact) for n in (1, 2, 4)]
    assert errors[0] > 1e-9 > errors[1] > errors[2]


def test_truncation_saves_evaluations_and_keeps_the_digits():
    network = Network.from_matrix([3000], [[1, 2]], [1500, 800])
    whole, truncated = plain_inversion(network), plain_inversion(network, truncation=15)
    assert truncated.evaluations * 10 < whole.evaluations == 3001
    assert error(truncated, whole.blocking) < 1e-14


def test_settings_by_variable():
    network = Network({"t": 6}, {"v": CallClass(load=2, route=["t"], limit=3, guarantee=2)})
    run = plain_inversion(network, l={"limit of v": 3})
    nodes = {circle.variable: circle.nodes for circle in run.circles}
    assert nodes == {"t": 12, "limit of v": 18, "guarantee of v": 4}


@pytest.mark.parametrize(
    "settings",
    [
        {"l": 0},
        {"l": 1.5},
        {"l": {"l9": 2}},
        {"gamma": 0},
        {"gamma": "x"},
        {"truncation": -1},
        {"precision": 2},
        {"max_seconds": "soon"},
        {"max_memory": -1},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ln.ModelError, match=f"^{next(iter(settings))}"):
        plain_inversion(SMALL, **settings)


def test_too_many_nodes_are_refused():
    with pytest.raises(ln.TooLargeError, match="truncation"):
        plain_inversion(Network.from_matrix([10**12], [[1]], [10**12]))
