"""Between a network and its document: the plain dict that a model file of format 1 holds."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from lossnet_exact import limits
from lossnet_exact.errors import ModelError, located, quoted, unknown
from lossnet_exact.model.call_class import CallClass
from lossnet_exact.model.fields import named
from lossnet_exact.model.network import Network

Part = TypeVar("Part")

FORMAT = 1


def from_document(document: object) -> Network:
    """The network that `document` describes."""
    keys = known_keys(document, ("format", "$schema", "links", "classes"))
    for key in ("links", "classes"):
        if key not in keys:
            raise ModelError("is missing", [key])
    return Network(keys["links"], _parts(keys, "classes", CallClass, limits.MAX_CLASSES))


def plain_key(key: str) -> str:
    """A key or a header in the format's own spelling."""
    return re.sub(r"[\s_-]+", "_", key.strip().casefold())


def known_keys(table: object, known: Collection[str]) -> dict[str, Any]:
    """`table` with its keys in their plain spelling, all of them among `known`."""
    if not isinstance(table, Mapping):
        raise ModelError(f"must be a table of keys and values, not {quoted(table)}")
    values = {}
    for written, value in table.items():
        key = written if written in known else plain_key(str(written))
        if key not in known:
            raise ModelError(unknown("key", written, known))
        if key in values:
            raise ModelError(f"duplicate key: {quoted(key)} is given twice")
        values[key] = value
    return values


def _parts(
    keys: dict[str, Any], what: str, build: Callable[..., Part], most: int
) -> Mapping[str, Part]:
    if isinstance(keys[what], Mapping):
        limits.check_limit(f"the number of {what}", len(keys[what]), most)
    known = tuple(inspect.signature(build).parameters)
    with located(what):
        return named(keys[what], what, lambda table: build(**known_keys(table, known)))
