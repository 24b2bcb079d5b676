"""Rational functions against SymPy's own arithmetic."""

import random

import pytest
import sympy

from lossnet_exact import TooLargeError
from lossnet_exact.arithmetic.rational_function import common_field

SYMBOLS = [*sympy.symbols("b a10 a2"), sympy.Symbol("rho", positive=True), sympy.Dummy("a")]


def test_expressions_come_back_in_the_form_that_sympy_gives_them():
    rng, lift = random.Random(1), common_field(SYMBOLS)

    def polynomial():
        monomials = (
            sympy.prod(symbol ** rng.choice([0, 0, 1, 2, 11]) for symbol in rng.sample(SYMBOLS, 2))
            for _ in range(rng.choice([1, 1, 2, 6]))
        )
        return sum(rng.choice([-3, -1, 1, 1, 2, 10**30]) * monomial for monomial in monomials)

    for _ in range(150):
        top, bottom = polynomial(), polynomial() or 1
        found = (lift(top) / lift(bottom)).as_sympy()
        assert found == found.doit()
        point = {symbol: sympy.Rational(rng.randint(2, 999), 1009) for symbol in SYMBOLS}
        assert found.subs(point) == (top / bottom).subs(point)


def test_too_many_symbols_are_refused():
    with pytest.raises(TooLargeError, match="the number of symbols"):
        common_field(sympy.symbols("x:201"))
