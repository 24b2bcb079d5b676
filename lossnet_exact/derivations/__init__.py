"""The papers' equations, each as a check that can fail."""

from lossnet_exact.derivations.formula import (
    FormulaCheck,
    check_closed_form,
    check_generating_function,
)
from lossnet_exact.derivations.registry import checks
from lossnet_exact.derivations.verification import Verification, verify

__all__ = [
    "FormulaCheck",
    "Verification",
    "check_closed_form",
    "check_generating_function",
    "checks",
    "verify",
]
