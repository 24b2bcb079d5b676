"""Reference values for other implementations, and a grader for their answers."""

from lossnet_exact.reference.cases import Case
from lossnet_exact.reference.files import load, save
from lossnet_exact.reference.grading import assert_agrees, grade
from lossnet_exact.reference.suites import suite

__all__ = ["Case", "assert_agrees", "grade", "load", "save", "suite"]
