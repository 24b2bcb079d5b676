"""Exact and certified blocking probabilities of product-form loss networks."""

from lossnet_exact.arithmetic.enclosure import Enclosure
from lossnet_exact.arithmetic.estimate import Estimate
from lossnet_exact.errors import LossnetError, ModelError, TooLargeError
from lossnet_exact.formats.graphs import from_graph
from lossnet_exact.formats.model_file import load, save
from lossnet_exact.model.call_class import CallClass
from lossnet_exact.model.network import Network
from lossnet_exact.model.queueing_network import QueueingNetwork
from lossnet_exact.model.queueing_parts import Chain, Station
from lossnet_exact.queueing.solution import QueueingSolution
from lossnet_exact.results.plan import Plan
from lossnet_exact.results.solution import Solution
from lossnet_exact.solver import plan, solve

__all__ = [
    "CallClass",
    "Chain",
    "Enclosure",
    "Estimate",
    "LossnetError",
    "ModelError",
    "Network",
    "Plan",
    "QueueingNetwork",
    "QueueingSolution",
    "Solution",
    "Station",
    "TooLargeError",
    "from_graph",
    "load",
    "plan",
    "save",
    "solve",
]
