"""`solve` on the papers' models, on reference values and on inputs that other tools get wrong."""

import pickle
import threading
from decimal import Decimal
from fractions import Fraction
from math import factorial

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy

import lossnet_exact as ln
from benchmarks.models import model
from tests.support.solutions import assert_encloses, ends, values

# Choudhury, Leung and Whitt (1994). Table 1 prints 0.1760450 for the first with limits, which is
# right to the six decimals of its neighbours.
PRINTED = {
    "table1_cs": "0.060513 0.118849 0.174972 0.228857 0.280487",
    "table1_ul": "0.176045 0.214567 0.162187 0.195747 0.239105",
    "table1_gm": "0.148226 0.254277 0.285198 0.216798 0.244159",
    "table2_cs": "0.0427417 0.0838918 - - - - - - - 0.3613882",
    "table2_ul": "0.1455476 0.1706272 - - - - - - - 0.3199203",
    "table2_gm": "0.0973615 0.1861317 - - - - - - - 0.1865667",
    "table3": "0.220749 0.134067 0.280729 0.088875 0.330783 0.182201 0.026632",
    "table4_cs": "0.328927 0.004393 0.331579 0.109389 0.219572 0.216223 0.112727 0.326724 "
    "0.320927 0.061176 0.236906 0.226213 0.075576 0.433225 0.422868",
    "table4_ul": "0.333529 0.036827 0.333777 0.104160 0.225724 0.225384 0.114086 0.330792 "
    "0.330258 0.025887 0.347366 0.347187 0.046674 0.465534 0.465049",
}
# From programs that share nothing with this package.
REFERENCE = {
    "table3_x10": {"c1": "0.158194616397957"},
    "table3_x100": {"c1": "0.144901251311449", "c2": "0.0297424863119620"},
    "table3_x10000": {"c1": "0.1428784899719", "c2": "0.0281956320459"},
    "table2_cs_x1e3": {"c1": "0.0380705387756174664459434035517"},
    "table2_cs_x1e9": {"c1": "0.0380646386578881352937869122424"},
    "tree150": {"c1": "0.2383514449", "c77": "0.02962091052", "c150": "0.1005347282"},
    "ring6": {"local0": "0.01851723391", "through5": "0.1641035793"},
    "ring20": {"local0": "0.0004411495752", "through19": "0.05963266044"},
    "polska_w4": {"Gdansk>Bydgoszcz": "0.1279214149", "Warsaw>Wroclaw": "0.1739556443"},
    "polska_w8": {"Gdansk>Bydgoszcz": "0.08049242032", "Warsaw>Wroclaw": "0.1441142808"},
    "nsfnet_w4": {"Palo-Alto>San-Diego": "0.02519987915", "Salt-Lake-City>Seattle": "0.2145205039"},
}


def link(capacity, *loads, sizes=None):
    return ln.Network.from_matrix([capacity], [sizes or [1] * len(loads)], loads)


def assert_rounds_to(enclosure, text):
    half_unit = Fraction(10) ** Decimal(text).as_tuple().exponent / 2
    lower, upper = ends(enclosure)
    assert lower - half_unit <= Fraction(text) <= upper + half_unit


@pytest.mark.parametrize("name", PRINTED)
def test_the_printed_tables(name):
    blocking = ln.solve(model(name)).blocking
    for value, printed in zip(blocking.values(), PRINTED[name].split(), strict=True):
        assert isinstance(value, Fraction)
        assert printed == "-" or round(value, len(printed) - 2) == Fraction(printed)


@pytest.mark.parametrize("name", PRINTED)
@pytest.mark.parametrize("digits", [3, 12, 60])
def test_the_tables_certified(name, digits):
    found = ln.solve(model(name), digits=digits, method="elimination")
    assert_encloses(values(found), values(ln.solve(model(name))), digits)


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    digits = max(len(Decimal(text).as_tuple().digits) for text in REFERENCE[name].values())
    blocking = ln.solve(model(name), digits=digits + 1).blocking
    for label, text in REFERENCE[name].items():
        assert_rounds_to(blocking[label], text)


def test_idle_guaranteed_circuits_are_not_busy():
    solution = ln.solve(model("table1_gm"))
    assert round(solution.utilization["trunk"], 5) == Fraction("0.86987")
    mean = sum(busy * chance for busy, chance in enumerate(solution.occupancy("trunk")))
    assert mean == solution.utilization["trunk"] * 150


@pytest.mark.parametrize("method", ["elimination", "inversion"])
@pytest.mark.parametrize(
    ("network", "expected"),
    [
        (link(100, 20), "2.79966632549908105e-37"),
        (link(1000, 3000, 3000), "0.833366650679452300"),
        (link(10**6, 10**6), "0.000797460306855561014"),
    ],
)
def test_hard_links(network, expected, method):
    assert str(ln.solve(network, digits=18, method=method).blocking["c1"]) == expected


def test_rounded_not_truncated():
    network = link(5, 2, 1, sizes=[1, 2])
    assert ln.solve(network).blocking == {"c1": Fraction(26, 151), "c2": Fraction(173, 453)}
    assert str(ln.solve(network, digits=5).blocking["c1"]) == "0.17219"


def test_engset_has_two_congestions():
    calls = ln.CallClass(sources=20, load_per_source=0.25, route=["l"])
    solution = ln.solve(ln.Network({"l": 5}, {"c": calls}))
    assert (
        f"{solution.time_congestion['c']:.6f} {solution.blocking['c']:.6f}" == "0.217058 0.195534"
    )


@pytest.mark.parametrize("digits", [1, 15, 1000])
@pytest.mark.parametrize(("servers", "load"), [(340, 1), (3, 10**31), (60, Fraction(1, 10**9))])
def test_blocking_near_0_and_near_1(servers, load, digits):
    terms = [Fraction(load) ** n / factorial(n) for n in range(servers + 1)]
    found = ln.solve(link(servers, load), digits=digits, method="elimination")
    expected = {"blocking": terms[-1] / sum(terms), "carried": load * sum(terms[:-1]) / sum(terms)}
    got = {"blocking": found.blocking["c1"], "carried": found.carried_load["c1"]}
    assert_encloses(got, expected, digits)


def test_a_lightly_loaded_star_has_digits_at_any_exponent():
    network = ln.Network.from_matrix(
        [10**6, 10**6, 1500000], [[1, 0], [0, 1], [1, 1]], [1000, 1000]
    )
    blocking = ln.solve(network, digits=10, method="elimination").blocking["c1"]
    # The hub's share is some 10^-1000000 of the leaf's, which is then Erlang's formula.
    context = mpmath.MPContext()
    context.dps = 30
    erlang = context.exp(-1000) * context.mpf(1000) ** 10**6 / context.factorial(10**6)
    assert blocking.lower <= erlang * (1 + context.mpf(10) ** -20)
    assert blocking.upper >= erlang * (1 - context.mpf(10) ** -20)
    assert blocking.upper < context.mpf(10) ** -2_000_000


@pytest.mark.parametrize("method", ["auto", "elimination", "inversion", "enumeration"])
def test_values_that_are_exactly_0_or_1(method):
    classes = {
        "never fits": ln.CallClass(load=5, route={"a": 7}),
        "always fits": ln.CallClass(sources=2, load_per_source=1, route=["b"]),
        "silent": ln.CallClass(load=0, route=["a"]),
        "no link": ln.CallClass(load=1, route=["none"]),
    }
    found = ln.solve(ln.Network({"a": 6, "b": 3, "none": 0}, classes), digits=9, method=method)
    assert [str(value) for value in found.blocking.values()] == ["1", "0", "0", "1"]
    assert [str(value) for value in found.carried_load.values()] == ["0", "1", "0", "0"]
    assert found.utilization["none"] == found.utilization["a"] == 0


def test_auto_takes_the_cheaper_route_and_says_so():
    assert ln.solve(model("table2_cs_x1e9"), digits=12).method == "inversion"
    assert ln.solve(model("table4_cs"), digits=12).method == "elimination"
    assert ln.plan(model("table2_cs_x1e9"), digits=12).method == "inversion"


def test_symbolic_loads_give_rational_functions():
    a, b, z = sympy.symbols("a b z", positive=True)

    def network(a, b, z):
        classes = {
            "p": ln.CallClass(load=a, route={"x": 1, "y": 1}),
            "q": ln.CallClass(load=2 * a, route={"x": 2, "y": 2}),
            "r": ln.CallClass(sources=3, load_per_source=b, route=["y", "w"], guarantee={"w": 1}),
            "s": ln.CallClass(load=b, peakedness=z, route=["x", "w"]),
            "t": ln.CallClass(load=a / (1 + b), route={"x": 1, "w": 2}),
        }
        return ln.Network({"x": 4, "y": 4, "w": 3}, classes)

    point = (Fraction(3, 2), Fraction(2, 7), Fraction(5, 4))
    expected = values(ln.solve(network(*point), method="enumeration"))
    solution, at = ln.solve(network(a, b, z)), dict(zip((a, b, z), point, strict=True))
    assert {key: value.subs(at) for key, value in values(solution).items()} == expected
    assert sympy.cancel(sum(solution.occupancy("w"))) == 1
    assert ln.solve(link(2, a)).normalization.expand() == 1 + a + a**2 / 2
    assert (
        sympy.cancel(ln.solve(link(2, a)).probability({"c1": 1}) - 2 * a / (a**2 + 2 * a + 2)) == 0
    )


def test_precision_is_left_alone_also_after_an_error():
    def fail(done):
        raise RuntimeError("from the callback")

    def state():
        return flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec, gmpy2.get_context().precision

    before = state()
    for method in ("elimination", "inversion"):
        ln.solve(model("table1_ul"), digits=40, method=method)
        with pytest.raises(RuntimeError, match="from the callback"):
            ln.solve(model("table1_ul"), digits=40, method=method, progress=fail)
    assert state() == before


def test_threads_solve_at_once_at_different_precisions():
    network, before, found = model("table4_ul"), flint.ctx.prec, {}

    def work(digits):
        found[digits] = [values(ln.solve(network, digits=digits)) for _ in range(3)]

    threads = [threading.Thread(target=work, args=[digits]) for digits in (2, 30, 200)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert flint.ctx.prec == before
    assert len(found) == 3
    for digits, solutions in found.items():
        for solution in solutions:
            assert_encloses(solution, values(ln.solve(network)), digits)


@pytest.mark.parametrize("digits", [None, 12])
def test_solutions_pickle_and_still_answer(digits):
    solution = ln.solve(model("table3"), digits=digits, progress=lambda done: None)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy == solution
    assert copy.probability({"c1": 3}) == solution.probability({"c1": 3})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"digits": 0}, "digits: must be a whole number"),
        ({"digits": 2.5}, "digits: must be a whole number"),
        ({"method": "inverson"}, "did you mean 'inversion'"),
        ({"method": "inversion"}, "ask for digits"),
        ({"max_seconds": 0}, "max_seconds: must be positive"),
        ({"max_memory": "lots"}, "max_memory: must be a finite number"),
        ({"executor": 2}, "executor: must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ln.ModelError, match=message):
        ln.solve(link(2, 1), **options)


def test_numpys_error_settings_do_not_matter():
    rare = ln.CallClass(rates=["1e-400"] * 9, route=["l"])
    network = ln.Network({"l": 9}, {"rare": rare, "usual": ln.CallClass(load=3, route=["l"])})
    with np.errstate(all="raise"):
        assert_encloses(values(ln.solve(network, digits=5)), values(ln.solve(network)), 5)
