"""The papers' equations, each as a check that can fail."""

from lossnet_exact.derivations.registry import checks
from lossnet_exact.derivations.verification import Verification, verify

__all__ = [
    "Verification",
    "checks",
    "verify",
]
