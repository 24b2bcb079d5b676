"""The stated limits on input. Past one of them the answer is a quick `TooLargeError`."""

from lossnet_exact.errors import ModelError, TooLargeError, quoted

MAX_LINKS = 20_000
MAX_CLASSES = 50_000
MAX_COUNT = 10**15
"""Capacities, circuits per call, sources and populations."""
MAX_NUMBER_LENGTH = 10_000
"""Characters in one number of a model."""
MAX_EXPONENT = 10_000
"""Size of the decimal exponent of one number of a model."""
MAX_DIGITS = 100_000
MAX_VERIFY_ORDER = 200
"""The order to which `verify` compares series."""


def check_limit(what: str, size: int, limit: int) -> None:
    """Refuse `size` if it is past `limit`."""
    if size > limit:
        shown = f"{size:,}," if size < 10**24 else "far"
        raise TooLargeError(f"{what} is {shown} past the limit of {limit:,}")


def checked_digits(digits: object) -> int:
    """The `digits` argument of any function, validated."""
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits.__index__() < 1:
        raise ModelError(f"must be a whole number of at least 1, not {quoted(digits)}", ["digits"])
    count: int = digits.__index__()
    check_limit("the number of digits", count, MAX_DIGITS)
    return count
