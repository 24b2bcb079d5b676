"""A reference case: a model and its true values."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal, InvalidOperation
from fractions import Fraction

from lossnet_exact.errors import ModelError
from lossnet_exact.formats.document import Model
from lossnet_exact.model.fields import distinct_names, sequence
from lossnet_exact.model.network import Network

DIGITS = 40
WHOLE_MODEL_MEASURES = ("normalization", "log_normalization")
MEASURES = (
    "blocking",
    "time_congestion",
    "carried_load",
    "utilization",
    *WHOLE_MODEL_MEASURES,
    "waiting",
    "mean_calls",
    "throughput",
)

Key = tuple[str, str]
"""A measure, and the name of the class, link or station that it is of."""


@dataclass(frozen=True)
class Value:
    """One true value: `measure` of the class, link or station `name`.

    `decimal` is the nearest number of 40 significant digits, and `float64` the nearest float: 0
    or infinity past its range. `exact` is the fraction, or None if it is long or not known.

    >>> from lossnet_exact import reference
    >>> (case,) = reference.suite({"pair": Network.from_matrix([5], [[1, 2]], [2, 1])})
    >>> value = case.values[0]
    >>> value.measure, value.name, value.exact, value.float64
    ('blocking', 'c1', 26/151, 0.17218543046357615)
    """

    measure: str
    name: str
    decimal: Decimal
    float64: float
    exact: Fraction | None


@dataclass(frozen=True, repr=False)
class Case:
    """A model with its true `values`, which the method `confirmed_by` has reproduced.

    >>> from lossnet_exact import reference
    >>> (case,) = reference.suite({"pair": Network.from_matrix([5], [[1, 2]], [2, 1])})
    >>> case, case.tags, case.confirmed_by
    (Case('pair'), ('plain', 'multi-rate'), 'enumeration')
    >>> case.matrices()
    ([5], [[1, 2]], [2.0, 1.0])
    """

    id: str
    family: str
    tags: tuple[str, ...]
    network: Model
    confirmed_by: str
    values: tuple[Value, ...]

    def matrices(self) -> tuple[list[int], list[list[int]], list[float]]:
        """The arguments of `Network.from_matrix`, for a case that has the tag `plain`."""
        if not isinstance(self.network, Network) or "plain" not in self.tags:
            cause = "is more than capacities, requirements and loads; select the tag 'plain'"
            raise ModelError(cause, [self.id])
        links, calls = self.network.links, self.network.classes.values()
        requirements = [[call.route.get(link, 0) for call in calls] for link in links]
        return list(links.values()), requirements, [float(call.load or 0) for call in calls]

    def __str__(self) -> str:
        return self.id

    def __repr__(self) -> str:
        return f"Case({self.id!r})"


def decimal_context(digits: int) -> Context:
    """Decimal arithmetic with the widest exponents, whatever the caller's own context is."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, 1, 0, [], [InvalidOperation])


def checked_cases(cases: object) -> Sequence[Case]:
    """The `cases` argument of any function: one case, or several with distinct ids."""
    found = [cases] if isinstance(cases, Case) else sequence(cases, "cases")
    if not found or not all(isinstance(case, Case) for case in found):
        raise ModelError("must be one or more cases, as `suite` and `load` give", ["cases"])
    distinct_names([case.id for case in found], "case")
    return found
