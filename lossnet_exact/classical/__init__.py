"""The classical formulas, their inverses, and the usual approximations."""

from lossnet_exact.classical.approximation import Approximation, Comparison
from lossnet_exact.classical.channels import DelayProof, Node, channel_node, one_channel_proof
from lossnet_exact.classical.erlang import erlang_b, erlang_c
from lossnet_exact.classical.finite_sources import Engset, engset
from lossnet_exact.classical.fixed_points import erlang_fixed_point, reduced_load
from lossnet_exact.classical.inverses import (
    engset_load,
    engset_servers,
    erlang_b_load,
    erlang_b_servers,
    erlang_c_load,
    erlang_c_servers,
)
from lossnet_exact.classical.open_networks import OpenNetwork, fully_connected, jackson
from lossnet_exact.classical.peaked import Batches, Delbrouck, batches, delbrouck
from lossnet_exact.classical.renewal import manfield_downs
from lossnet_exact.classical.saddle_point import uniform_asymptotic
from lossnet_exact.classical.two_channels import (
    Deviation,
    first_channel_share,
    largest_share_deviation,
)

__all__ = [
    "Approximation",
    "Batches",
    "Comparison",
    "DelayProof",
    "Delbrouck",
    "Deviation",
    "Engset",
    "Node",
    "OpenNetwork",
    "batches",
    "channel_node",
    "delbrouck",
    "engset",
    "engset_load",
    "engset_servers",
    "erlang_b",
    "erlang_b_load",
    "erlang_b_servers",
    "erlang_c",
    "erlang_c_load",
    "erlang_c_servers",
    "erlang_fixed_point",
    "first_channel_share",
    "fully_connected",
    "jackson",
    "largest_share_deviation",
    "manfield_downs",
    "one_channel_proof",
    "reduced_load",
    "uniform_asymptotic",
]
