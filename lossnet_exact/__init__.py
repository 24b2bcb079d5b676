"""Exact and certified blocking probabilities of product-form loss networks."""

from lossnet_exact.arithmetic.enclosure import Enclosure
from lossnet_exact.arithmetic.estimate import Estimate
from lossnet_exact.errors import LossnetError, ModelError, TooLargeError
from lossnet_exact.model.call_class import CallClass
from lossnet_exact.model.network import Network

__all__ = [
    "CallClass",
    "Enclosure",
    "Estimate",
    "LossnetError",
    "ModelError",
    "Network",
    "TooLargeError",
]
