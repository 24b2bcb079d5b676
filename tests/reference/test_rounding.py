import math
import random
from decimal import Decimal, localcontext

import pytest
from flint import arb
from gmpy2 import mpq

from lossnet_exact.arithmetic.convert import to_arb
from lossnet_exact.arithmetic.precision import working_precision
from lossnet_exact.reference.rounding import digits_text, rounded

KEY = ("blocking", "c1")


def ball(number):
    with working_precision(170):
        return to_arb(number)


def test_fractions_and_balls_round_as_decimal_division_does():
    rng = random.Random(7)
    for _ in range(300):
        top, bottom = (rng.randrange(1, 10 ** rng.randint(1, 400)) for _ in range(2))
        with localcontext(prec=40):
            expected = Decimal(top) / Decimal(bottom)
        for number in (mpq(top, bottom), ball(mpq(top, bottom))):
            value = rounded(KEY, number, 46)
            assert (value.decimal, value.float64) == (expected, float(expected))


@pytest.mark.parametrize("tie", [mpq(10**40 + 5, 10**41), mpq(2**53 + 1, 2**54)])
def test_a_ball_around_a_tie_decides_nothing(tie):
    with working_precision(170):
        assert rounded(KEY, to_arb(tie) + arb(0, 1e-48), 46) is None


def test_one_is_spelled_alike_from_either_side():
    numbers = (mpq(1), 1 - mpq(1, 10**60), 1 + mpq(1, 10**60), ball(1 - mpq(1, 10**45)))
    assert {digits_text(rounded(KEY, x, 46).decimal) for x in numbers} == {f"1.{'0' * 39}e+0"}


@pytest.mark.parametrize(
    ("power", "nearest"), [(-(10**12), 0.0), (-700, 0.0), (-310, 1e-310), (309, math.inf)]
)
def test_past_the_range_of_floats(power, nearest):
    with working_precision(300):
        value = rounded(KEY, arb(10) ** power, 46)
    assert (digits_text(value.decimal), value.float64) == (f"1.{'0' * 39}e{power:+}", nearest)
