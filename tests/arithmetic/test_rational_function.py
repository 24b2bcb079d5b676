from fractions import Fraction

import sympy

from lossnet_exact.arithmetic import rational_function

x, y = sympy.symbols("x y")
lift = rational_function.common_field([x, y])


def test_sums_agree_with_sympy():
    terms = [1 / (2 * x + 2), y / (x**2 - 1), x * y]
    total = Fraction(1, 6) + sum(map(lift, terms)) + lift(y).numerator
    assert sympy.cancel(total.as_sympy() - sum(terms) - y - sympy.Rational(1, 6)) == 0


def test_a_sum_is_taken_over_the_least_common_denominator(monkeypatch):
    left, right = lift(1 / (1 + x) ** 9), lift(y / (1 + x) ** 10)
    kind, degrees = rational_function.RationalFunction, []
    build = kind.__init__

    def watched(self, numerator, denominator, symbols):
        degrees.append(denominator.total_degree())
        build(self, numerator, denominator, symbols)

    monkeypatch.setattr(kind, "__init__", watched)
    assert (left + right).denominator == right.denominator
    assert degrees == [10]
