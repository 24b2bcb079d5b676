from fractions import Fraction
from math import factorial

import pytest
import sympy

import lossnet_exact as ln
from lossnet_exact.derivations import check_closed_form, check_generating_function

z, y, K, rho = sympy.symbols("z y K rho")


def one_link(capacity):
    return ln.Network.from_matrix([capacity], [[1]], [rho])


def limited(capacity, calls):
    call = ln.CallClass(load=rho, route={"trunk": 2}, limit=2 * calls)
    return ln.Network({"trunk": capacity}, {"video": call})


def test_a_right_generating_function_holds():
    expr = sympy.exp(rho * y * z**2) / ((1 - z) * (1 - y))
    result = check_generating_function(expr, [z, y], limited, order=4)
    assert result
    assert str(result) == "holds to order 4 (25 models)"


def test_a_wrong_one_gets_its_smallest_counterexample():
    expr = sympy.exp(rho * y**2 * z**2) / ((1 - z) * (1 - y))
    result = check_generating_function(expr, [z, y], limited)
    found = result.counterexample
    assert not result
    assert (found.where, found.stated, found.actual) == ("the coefficient of z^2 y^1", 1, 1 + rho)


def test_a_fault_past_the_order_is_found_at_a_higher_one():
    expr = sympy.exp(rho * z) / (1 - z) + z**5
    assert check_generating_function(expr, z, one_link, order=4)
    assert (
        check_generating_function(expr, z, one_link, order=5).counterexample.where
        == "the coefficient of z^5"
    )


def test_closed_forms_as_expressions_and_functions():
    gamma_form = sympy.exp(rho) * sympy.uppergamma(K + 1, rho) / sympy.factorial(K)
    assert check_closed_form(gamma_form, K, one_link, order=3)
    assert check_closed_form(
        lambda k: sum(rho**n / factorial(n) for n in range(k + 1)), K, one_link
    )
    assert str(check_closed_form((1 + rho) ** K, K, one_link)).startswith("fails at K = 2")


def test_another_measure_and_skipped_models():
    def family(size):
        call = ln.CallClass(sources=size, load_per_source=3, route=["trunk"])
        return ln.Network({"trunk": size}, {"calls": call}) if size else None

    def congestion(solution):
        return solution.time_congestion["calls"]

    result = check_closed_form(lambda k: Fraction(3, 4) ** k, K, family, measure=congestion)
    assert str(result) == "holds to order 6 (6 models)"


@pytest.mark.parametrize("formula", [1 / K, lambda k: Fraction(1, k)])
def test_a_formula_with_no_value_fails_there(formula):
    assert check_closed_form(formula, K, one_link).counterexample.where == "K = 0"


@pytest.mark.parametrize(
    ("formula", "variables", "family", "message"),
    [
        ("1 + K", K, one_link, "formula: must be a scalar SymPy expression"),
        (lambda k: 1.0, K, one_link, "exact"),
        (K, "K", one_link, "variables: must be a list"),
        (K, [K, K], one_link, "twice"),
        (K, K, one_link(2), "family: must be a function"),
        (K, K, lambda k: None, "nothing was compared"),
        (K, K, lambda k: one_link(k - 1), r"family\(0\): links.l1: must not be negative"),
    ],
)
def test_bad_input(formula, variables, family, message):
    with pytest.raises(ln.ModelError, match=message):
        check_closed_form(formula, variables, family)


def test_too_many_models_are_refused():
    with pytest.raises(ln.TooLargeError, match="models to check"):
        check_generating_function(z, [z, y], limited, order=1000)


def test_a_counterexample_names_the_coefficient_and_is_typeset():
    z, load = sympy.Symbol("z"), sympy.Symbol("<b>$")
    result = check_generating_function(
        sympy.exp(load * z / 2) / (1 - z),
        z,
        lambda size: ln.Network.from_matrix([size], [[1]], [load]),
    )
    assert result.counterexample.where == "the coefficient of z^1"
    page = result._repr_html_()
    assert r"$1 + \frac{" in page
    assert "<b>" not in page
    assert page.count("$") - page.count(r"\$") == 4


def test_symbols_that_differ_only_in_assumptions_are_named():
    expr = sympy.exp(sympy.Symbol("rho", positive=True) * z) / (1 - z)
    with pytest.raises(ln.ModelError, match="symbol 'rho', with other assumptions"):
        check_generating_function(expr, z, one_link)
