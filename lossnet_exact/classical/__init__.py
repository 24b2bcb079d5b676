"""The classical formulas, their inverses, and the usual approximations."""

from lossnet_exact.classical.erlang import erlang_b, erlang_c
from lossnet_exact.classical.finite_sources import Engset, engset
from lossnet_exact.classical.inverses import (
    engset_load,
    engset_servers,
    erlang_b_load,
    erlang_b_servers,
    erlang_c_load,
    erlang_c_servers,
)

__all__ = [
    "Engset",
    "engset",
    "engset_load",
    "engset_servers",
    "erlang_b",
    "erlang_b_load",
    "erlang_b_servers",
    "erlang_c",
    "erlang_c_load",
    "erlang_c_servers",
]
