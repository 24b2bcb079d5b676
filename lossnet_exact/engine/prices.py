"""What operations cost in each arithmetic, as `benchmarks/estimates.py` checks.

Every price is in seconds, and covers the forward pass and the backward pass.
"""

import math
import os
from dataclasses import dataclass

CALL = 6e-6
"""One NumPy operation with its slicing, however small."""
PROCESS = 55 * 2**20
"""The bytes that Python and the libraries hold before any work."""
STEP = 2e-4
"""Planning and running one step, however small."""


@dataclass(frozen=True)
class Prices:
    """The prices of an arithmetic whose numbers all have one size."""

    name: str
    term: float
    """Multiplying and adding one entry."""
    matrix_term: float
    """The same inside a matrix product."""
    coefficient: float | None
    """One coefficient of a fast polynomial product, if there is one."""
    entry_bytes: float
    threads: int = 0
    """How many threads share the blocks of a wide table; 0 if it is not cut into blocks."""

    def product(self, left_bits: float, right_bits: float) -> float:
        return self.term

    def matrix_product(self, left_bits: float, right_bits: float) -> float:
        return self.matrix_term + self.product(left_bits, right_bits) - self.term

    def polynomial(self, left: float, right: float, bits: float) -> float:
        """A product of polynomials of these lengths, whose coefficients come to `bits`."""
        if self.coefficient is None:
            return 2 * left * right * self.matrix_term + (left + right) * self.term
        return (left + right) * self.coefficient * max(1.0, math.log2(left + right) / 12)

    def size(self, bits: float) -> float:
        return self.entry_bytes

    def transform_size(self, bits: float) -> float:
        """The bytes that a polynomial product needs for each coefficient of its factors."""
        # FLINT's transforms of long fixed-point numbers take many times the bytes of their digits.
        return 6 * self.entry_bytes + 72 * max(self.entry_bytes - 160, 0)


@dataclass(frozen=True)
class IntegerPrices(Prices):
    """Integers grow as factors are multiplied. An adjoint holds all the others, to `total_bits`."""

    total_bits: float = 0

    def product(self, left_bits: float, right_bits: float) -> float:
        rest = max(self.total_bits - left_bits - right_bits, 0)
        pairs = ((left_bits, right_bits), (rest, left_bits), (rest, right_bits))
        return self.term + sum(multiplication(*pair) for pair in pairs)

    def polynomial(self, left: float, right: float, bits: float) -> float:
        packed = (left + right) * (bits + 2 * max(self.total_bits - bits / 2, 0))
        return super().polynomial(left, right, bits) + packed * 1e-10 * math.log2(packed + 2)

    def size(self, bits: float) -> float:
        return self.entry_bytes + bits / 8

    def transform_size(self, bits: float) -> float:
        return 7 * self.size(bits)


def cores() -> int:
    """The processors that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def multiplication(left_bits: float, right_bits: float) -> float:
    """One product of integers, in GMP."""
    short, long = sorted((left_bits / 64 + 1, right_bits / 64 + 1))
    return 1e-9 * long * min(short, 4 * math.sqrt(short), 25 * math.log2(short + 1))


def reduction(bits: float) -> float:
    """Bringing one fraction to lowest terms."""
    return 12 * multiplication(bits, bits)


def integer_prices(total_bits: float) -> Prices:
    return IntegerPrices("integers", 6e-7, 6e-8, 2e-6, 80, total_bits=total_bits)


def ball_prices(bits: int) -> Prices:
    extra = 3 * multiplication(bits, bits)
    size = 88 + (bits / 8 + 16 if bits > 128 else 0)
    return Prices(f"balls of {bits} bits", 5.5e-7 + extra, 6e-8 + extra, 2e-6 + bits * 5e-8, size)


def symbolic_prices(terms: float) -> Prices:
    term = 3e-6 + 2e-8 * terms
    return Prices("polynomials in the symbols", term, term, None, 200 + 4 * terms)


RESIDUES = Prices("residues", 1.2e-8, 4e-9, 1e-6, 8, threads=cores())
FLOATS = {
    52: Prices("64-bit floats", 3e-9, 4e-10, None, 8, threads=cores()),
    63: Prices("80-bit floats", 2.5e-8, 8e-9, None, 16, threads=cores()),
}
"""By the bits of the mantissa."""
