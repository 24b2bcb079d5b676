"""The one place that changes FLINT's precision, which is shared by the whole process."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint

_lock = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Do ball arithmetic at `bits` inside, and leave the precision as it was found.

    Threads take turns here, which costs little since FLINT holds the GIL. For the same reason,
    never wait for an executor inside: its threads would wait for this one.
    """
    with _lock:
        saved = flint.ctx.prec
        try:
            flint.ctx.prec = bits
            yield
        finally:
            flint.ctx.prec = saved


def bits_for(digits: int) -> int:
    """The bits of relative accuracy that `digits` decimal digits need, with none to spare."""
    return math.ceil(digits * math.log2(10)) + 2


def _reset_lock() -> None:
    # A forked worker would otherwise inherit a lock that a thread it does not have is holding.
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_lock)
