"""Validation of the values that the parts of a model are made of."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn, TypeVar

from lossnet_exact.arithmetic.convert import to_sympy
from lossnet_exact.arithmetic.exact import exact
from lossnet_exact.arithmetic.parsing import is_symbolic, parse_rational, shown
from lossnet_exact.errors import ModelError, located, quoted

V = TypeVar("V")

Parameter = Any
"""A non-negative `Fraction`, or a SymPy rational function of symbols that stands for one."""


class FrozenDict(dict[str, V]):
    """A dict that cannot change after it was validated. It hashes and pickles."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is read-only; build a new one from it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def parameter(value: object) -> Parameter:
    """A load, rate or time: a non-negative number, or a rational function of symbols."""
    if is_symbolic(value):
        return _symbolic_parameter(value)
    number = parse_rational(value)
    if number < 0:
        raise ModelError(f"must not be negative, but is {shown(value)}")
    return exact(number)


def sequence(values: object, what: str) -> list[Any]:
    """The items of a list, tuple, array or column. Text and tables are not sequences."""
    if isinstance(values, Iterable) and not isinstance(values, (str, bytes, Mapping, set)):
        try:
            return list(values)
        except TypeError:  # a NumPy array with no dimensions
            pass
    raise ModelError(f"must be a list of {what}, not {quoted(values)}")


def named(table: object, what: str, read: Callable[[Any], V]) -> FrozenDict[V]:
    """A table from names to values, each checked by `read`."""
    if not isinstance(table, Mapping):
        raise ModelError(f"must be a table of {what}, not {quoted(table)}")
    checked = {}
    for key, value in table.items():
        label = name(key)
        with located(label):
            checked[label] = read(value)
    return FrozenDict(checked)


def name(value: object) -> str:
    """The name of a link, class, station or chain."""
    if not isinstance(value, str) or not value.strip():
        raise ModelError(f"a name must be text that is not blank, not {quoted(value)}")
    return str(value)


def distinct_names(values: object, what: str) -> list[str]:
    """A list of names, none of them twice."""
    names = [name(value) for value in sequence(values, f"{what} names")]
    seen = set()
    for label in names:
        if label in seen:
            raise ModelError(f"the {what} {quoted(label)} is named twice")
        seen.add(label)
    return names


def _symbolic_parameter(expression: Any) -> Parameter:
    import sympy

    floats = expression.atoms(sympy.Float)
    expression = expression.xreplace({x: to_sympy(parse_rational(x)) for x in floats})
    for part in sympy.preorder_traversal(expression):
        plain = part.is_Symbol or part.is_Rational or part.is_Add or part.is_Mul
        if not (plain or (part.is_Pow and part.exp.is_Integer)):
            raise ModelError(f"must be a rational function of its symbols, but has {quoted(part)}")
    if expression.is_negative:
        raise ModelError(f"must not be negative, but is {quoted(expression)}")
    return expression
