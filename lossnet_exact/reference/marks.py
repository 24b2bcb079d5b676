"""One answer beside its true value."""

import math
import sys
from dataclasses import dataclass
from decimal import Decimal

from lossnet_exact.reference.cases import DIGITS, Case, Value, decimal_context

PASSING = ("right", "out of range")
STATUSES = ("right", "wrong", "nan", "infinite", "raised", "missing", "out of range")

_SMALLEST_NORMAL = Decimal.from_float(sys.float_info.min)
_SMALLEST = Decimal("4e-324")


@dataclass(frozen=True)
class Tolerance:
    rtol: Decimal
    atol: Decimal
    strict_range: bool


@dataclass(frozen=True)
class Mark:
    """The verdict on the `answer` to one `value` of a `case`.

    `status` is "right", "wrong", "nan", "infinite", "raised", "missing" or "out of range". If it
    is one of the first two, `digits` is −log10 of the relative error, from 0 to 40.

    >>> from lossnet_exact import Network, reference
    >>> cases = reference.suite({"one": Network.from_matrix([2], [[1]], [1])})
    >>> (mark,) = reference.grade(cases, lambda case: 0.2002).marks
    >>> mark.status, round(mark.digits, 1), mark.value.exact
    ('wrong', 3.0, 1/5)
    """

    case: Case
    value: Value
    answer: Decimal | None
    status: str
    digits: float | None = None


def marked(case: Case, value: Value, answer: Decimal, tolerance: Tolerance) -> Mark:
    if answer.is_nan():
        return Mark(case, value, answer, "nan")
    context = decimal_context(DIGITS)
    error = context.abs(context.subtract(answer, value.decimal))
    right = error <= max(context.multiply(tolerance.rtol, value.decimal), tolerance.atol)
    if not (right or tolerance.strict_range) and _best_in_float64(value, answer, error, tolerance):
        return Mark(case, value, answer, "out of range")
    if answer.is_infinite():
        return Mark(case, value, answer, "infinite")
    return Mark(case, value, answer, "right" if right else "wrong", _digits(error, value.decimal))


def _best_in_float64(value: Value, answer: Decimal, error: Decimal, tolerance: Tolerance) -> bool:
    """Whether the true value is past the normal floats, and `answer` what floats make of it."""
    if value.float64 == math.inf:
        return answer.is_infinite() and answer > 0
    if not 0 < value.decimal < _SMALLEST_NORMAL:
        return False
    allowed = decimal_context(DIGITS).multiply(tolerance.rtol, _SMALLEST_NORMAL)
    return not answer or (answer >= _SMALLEST and error <= max(allowed, _SMALLEST))


def _digits(error: Decimal, true: Decimal) -> float:
    if not error:
        return float(DIGITS)
    if error >= true:
        return 0.0
    relative = float(decimal_context(DIGITS).divide(error, true))
    return -math.log10(max(relative, 10.0**-DIGITS))
