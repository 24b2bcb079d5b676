import random
from fractions import Fraction
from itertools import product
from math import factorial, prod

import pytest
import sympy

import lossnet_exact as ln
from lossnet_exact.symbolic import KoganStar, coefficient

LINES, LOADS = [30, 30, 20, 20, 15, 15, 15], [35, 30, 25, 17, 20, 15, 9]
x, rho, beta, gamma, N = sympy.symbols("x rho beta Gamma N")


def random_star(seed):
    rng = random.Random(seed)
    lines = [rng.randint(0, 4) for _ in range(rng.randint(1, 4))]
    loads = [Fraction(rng.randint(1, 12), rng.randint(1, 5)) for _ in lines]
    return KoganStar(lines=lines, loads=loads, excess=rng.randint(0, sum(lines) + 2))


def weights(star):
    return {
        n: prod(load**k / factorial(k) for k, load in zip(n, star.loads, strict=True))
        for n in product(*(range(size + 1) for size in star.lines))
    }


@pytest.mark.parametrize("star", [random_star(seed) for seed in range(40)])
def test_every_route_matches_enumeration(star):
    states, hub = weights(star), sum(star.lines) - star.excess
    admitted = sum(w for n, w in states.items() if sum(n) <= hub)
    excluded = sum(states.values()) - admitted
    ratio = excluded / states[star.lines]
    found = star.normalization(), star.excluded_weight(), star.excluded_ratio()
    assert found == (admitted, excluded, ratio)
    assert all(isinstance(value, Fraction) for value in found)
    assert sum(star.leibniz_terms().values()) == ratio
    assert star.pseudo_network_partition() == ratio
    for gf, expected in ((star.normalization_gf(), admitted), (star.excluded_gf(), excluded)):
        assert coefficient(gf.expr, gf.index) == expected
    if hub >= 0:
        assert list(star.blocking()) == list(ln.solve(star.network()).blocking.values())


def test_table_3():
    star = KoganStar(lines=LINES, loads=LOADS, hub=134)
    printed = "0.220749 0.134067 0.280729 0.088875 0.330783 0.182201 0.026632"
    assert [f"{value:.6f}" for value in star.blocking()] == printed.split()
    assert star.pseudo_network_partition() == star.excluded_ratio()


def test_a_hub_that_never_fills_leaves_erlang_b():
    assert KoganStar(lines=[2, 1], loads=[1, 3], hub=99).blocking() == (Fraction(1, 5), 0.75)


def test_an_excess_far_past_the_lines_excludes_everything():
    star = KoganStar(lines=[1], loads=[2], excess=10**15)
    assert (star.normalization(), star.excluded_weight()) == (0, 3)


def test_numbers_and_symbols_mix():
    symbolic = KoganStar(lines=[3, 2, 0], loads=[rho, 0.1, 2], hub=3)
    numeric = KoganStar(lines=[3, 2, 0], loads=["7/2", 0.1, 2], hub=3)
    for method in ("normalization", "excluded_weight", "blocking", "pseudo_network_partition"):
        found = sympy.Tuple(getattr(symbolic, method)()).subs(rho, sympy.Rational(7, 2))
        assert found == sympy.Tuple(getattr(numeric, method)())
        assert not found.atoms(sympy.Float)


def test_terms_in_beta_gamma_and_n():
    star = KoganStar.scaled(beta=[beta, 1], gamma=[gamma, 2], scale=N, excess=3)
    expected = {
        (0, 0): 1,
        (0, 1): 2,
        (1, 0): beta * gamma,
        (0, 2): 4 * (1 - 1 / N),
        (1, 1): 2 * beta * gamma,
        (2, 0): gamma**2 * beta * (beta - 1 / N),
    }
    terms = star.leibniz_terms()
    assert list(terms) == list(expected)
    assert all(sympy.cancel(terms[free] - expected[free]) == 0 for free in expected)


def test_scaled_numbers():
    star = KoganStar.scaled(beta=[1.5], gamma=[2], scale=10, excess=2)
    assert star == KoganStar(lines=[15], loads=[5], hub=13)


def test_a_variable_of_ones_own():
    y = sympy.Symbol("y")
    star = KoganStar(lines=[1], loads=[x], excess=1)
    assert star.node_polynomials(y) == (1 + y / x,)
    with pytest.raises(ln.ModelError, match="also a parameter"):
        star.node_polynomials()


def test_loads_named_like_the_variables_do_not_change_the_coefficient():
    star = KoganStar(lines=[2, 1], loads=sympy.symbols("x z_1"), hub=2)
    gf = star.normalization_gf()
    assert sympy.expand(coefficient(gf.expr, gf.index) - star.normalization()) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: KoganStar(lines=[1], loads=[1]), "either hub or excess"),
        (lambda: KoganStar(lines=[1], loads=[1], hub=1, excess=0), "either hub or excess"),
        (lambda: KoganStar(lines=[1], loads=[0], hub=1), "loads.item 1: must be positive"),
        (lambda: KoganStar(lines=[1], loads=[1], hub=-1), "hub: must not be negative"),
        (lambda: KoganStar(lines=[N], loads=[1], hub=1), "lines: must be whole numbers"),
        (lambda: KoganStar(lines=[N], loads=[1], excess=1).normalization(), "whole numbers"),
        (lambda: KoganStar(lines=[1], loads=[1], excess=2).blocking(), "no state is left"),
        (lambda: KoganStar.scaled(beta=[0.5], gamma=[1], scale=3, excess=1), "whole number"),
        (lambda: KoganStar.scaled(beta=[1], gamma=[1], scale=0, excess=1), "scale: must be pos"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ln.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    "method",
    [
        "normalization",
        "excluded_weight",
        "excluded_ratio",
        "blocking",
        "weight_polynomial",
        "node_polynomials",
        "leibniz_terms",
        "service_rates",
        "pseudo_network_partition",
    ],
)
@pytest.mark.parametrize("load", [3, rho])
def test_too_large(method, load):
    star = KoganStar(lines=[10**12] * 2, loads=[load] * 2, excess=10**9)
    with pytest.raises(ln.TooLargeError):
        getattr(star, method)()
