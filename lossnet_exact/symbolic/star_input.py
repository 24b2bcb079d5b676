"""Validation of the lists that describe a star, which have one item for each center."""

from collections.abc import Callable, Iterable
from typing import Any

import sympy

from lossnet_exact import limits
from lossnet_exact.arithmetic.parsing import is_symbolic, parse_count
from lossnet_exact.errors import ModelError, located, quoted
from lossnet_exact.model.fields import Parameter, parameter, sequence


def per_center(**lists: tuple[object, Callable[[Any], Any]]) -> list[tuple[Any, ...]]:
    """Each of `name=(values, read)` with its items read. All must have one length."""
    columns = []
    for label, (values, read) in lists.items():
        with located(label):
            items = sequence(values, "numbers")
            if not items:
                raise ModelError("is empty; a star needs at least one center")
            limits.check_limit("the number of centers", len(items), limits.MAX_STAR_CENTERS)
            column = []
            for position, item in enumerate(items, start=1):
                with located(f"item {position}"):
                    column.append(read(item))
        columns.append(tuple(column))
    if len({len(column) for column in columns}) > 1:
        lengths = " and ".join(str(len(column)) for column in columns)
        raise ModelError(f"{' and '.join(lists)} must be equally long, but have {lengths} items")
    symbols = _symbol_names(item for column in columns for item in column)
    limits.check_limit("the number of symbols", len(symbols), limits.MAX_STAR_SYMBOLS)
    return columns


def positive(value: object) -> Parameter:
    """A load, or a scale: the expansions divide by it."""
    number = parameter(value)
    if number == 0:
        raise ModelError("must be positive, since the expansion divides by it")
    return number


def count(label: str, value: object) -> int:
    """The whole number that the argument `label` holds."""
    with located(label):
        return parse_count(value)


def variable(value: object, parameters: tuple[Any, ...]) -> Any:
    """The variable of a generating function: `value`, or the symbol x if that is None."""
    symbol = sympy.Symbol("x") if value is None else value
    if not isinstance(symbol, sympy.Symbol):
        raise ModelError(f"must be a SymPy symbol, not {quoted(value)}", ["x"])
    if symbol.name in _symbol_names(parameters):
        raise ModelError(f"{quoted(symbol)} is also a parameter; pass another symbol", ["x"])
    return symbol


def _symbol_names(values: Iterable[Any]) -> set[str]:
    return {symbol.name for value in values if is_symbolic(value) for symbol in value.free_symbols}
