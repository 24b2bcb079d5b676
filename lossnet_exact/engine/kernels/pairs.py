"""The product of two operands term by term: for lists, whose boxes are mostly empty."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lossnet_exact.engine.arithmetics import Arithmetic
from lossnet_exact.engine.kernels.step import Closing, Step
from lossnet_exact.engine.prices import CALL, Prices
from lossnet_exact.engine.shapes import Array, Box, Coordinates, Shape, extents, width

_CHUNK = 2**18
_INDEXING = 3e-8


class _Chunk(NamedTuple):
    """Pairs of terms that land in the output's box."""

    picks: list[Array]  # for each input, the position of the term taken from it
    powers: Coordinates


@dataclass(frozen=True, eq=False)
class Pairs(Step):
    """Inputs: two operands of any kind and, with a `closing`, its table. Either kind comes out."""

    closing: Closing | None

    def forward(self, arithmetic: Arithmetic, values: Sequence[Array]) -> Array:
        flat = [value.reshape(-1) for value in values]
        table = None if self.output.listed else arithmetic.zeros((int(self.output.entries),))
        pieces = []
        for chunk in _chunks(self.inputs, self.closing, self.output.box):
            terms = flat[0][chunk.picks[0]]
            for value, picks in zip(flat[1:], chunk.picks[1:], strict=True):
                terms = arithmetic.times(terms, value[picks])
            if table is None:
                pieces.append(terms)
            else:
                np.add.at(table, self._positions(chunk), terms)
        if table is None:
            return np.concatenate([arithmetic.zeros((0,)), *pieces])
        return arithmetic.tidy(table).reshape(extents(self.output.box))

    def backward(
        self, arithmetic: Arithmetic, values: Sequence[Array], adjoint: Array
    ) -> Sequence[Array]:
        flat, adjoint = [value.reshape(-1) for value in values], adjoint.reshape(-1)
        results = [arithmetic.zeros(value.shape) for value in flat]
        done, times = 0, arithmetic.times
        for chunk in _chunks(self.inputs, self.closing, self.output.box):
            start, done = done, done + len(chunk.picks[0])
            weight = adjoint[start:done] if self.output.listed else adjoint[self._positions(chunk)]
            left, right, *own = (v[picks] for v, picks in zip(flat, chunk.picks, strict=True))
            closed = times(weight, own[0]) if own else weight
            np.add.at(results[0], chunk.picks[0], times(closed, right))
            np.add.at(results[1], chunk.picks[1], times(closed, left))
            if own:
                np.add.at(results[2], chunk.picks[2], times(times(weight, left), right))
        return [arithmetic.tidy(r).reshape(v.shape) for r, v in zip(results, values, strict=True)]

    def seconds(self, prices: Prices) -> float:
        left, right, *own = self.inputs
        each = prices.product(left.bits, right.bits) + _INDEXING * (1 + len(self.output.box) / 2)
        if own:
            each += prices.product(left.bits + right.bits, own[0].bits)
        calls = CALL * (10 + 3 * len(self.output.box))
        return left.entries * right.entries * each + self.output.entries * prices.term / 4 + calls

    def scratch(self, prices: Prices) -> float:
        left, right = self.inputs[:2]
        chunk = min(left.entries * right.entries, max(_CHUNK, right.entries))
        indices = 8 * (left.entries + right.entries + 2 * chunk) * (len(self.output.box) + 2)
        return indices + 2.5 * chunk * prices.size(self.output.bits)

    def depths(self) -> tuple[float, Sequence[float]]:
        left, right = self.inputs[:2]
        kept, closed = set(self.output.box), {self.closing.variable} if self.closing else set()

        def crowd(variables: set[int]) -> float:
            """The most pairs that agree in `variables`."""
            return min(
                left.entries * _alike(right, variables), right.entries * _alike(left, variables)
            )

        forward = 1 if self.output.listed else crowd(kept)
        backward = [right.entries, left.entries, crowd(closed)][: len(self.inputs)]
        return forward + 2, [depth + 2 for depth in backward]

    def _positions(self, chunk: _Chunk) -> Array:
        positions = np.zeros(len(chunk.picks[0]), dtype=np.int64)
        for variable, (low, high) in self.output.box.items():
            positions = positions * (high - low + 1) + (chunk.powers[variable] - low)
        return positions


def listed_pairs(inputs: Sequence[Shape], closing: Closing | None, box: Box) -> Coordinates:
    """The powers of the terms that `Pairs` lists, in its order."""
    chunks = [chunk.powers for chunk in _chunks(inputs, closing, box)]
    empty = np.zeros(0, dtype=np.int64)
    return {v: np.concatenate([empty, *(powers[v] for powers in chunks)]) for v in box}


def _chunks(inputs: Sequence[Shape], closing: Closing | None, box: Box) -> Iterator[_Chunk]:
    left, right = (shape.coordinates() for shape in inputs[:2])
    rows, columns = (len(next(iter(side.values()), [0])) for side in (left, right))
    allowed = dict(box)
    if closing is not None:
        low, high = inputs[2].box[closing.variable]
        allowed[closing.variable] = closing.target - high, closing.target - low
    step = max(_CHUNK // max(columns, 1), 1)
    for start in range(0, rows, step):
        inside = np.ones((min(step, rows - start), columns), dtype=bool)
        sums = {}
        for variable, (low, high) in allowed.items():
            first = left[variable][start : start + step, None] if variable in left else 0
            sums[variable] = np.broadcast_to(first + right.get(variable, 0), inside.shape)
            inside &= (low <= sums[variable]) & (sums[variable] <= high)
        row, column = np.nonzero(inside)
        powers = {variable: total[inside] for variable, total in sums.items()}
        picks = [row + start, column]
        if closing is not None:
            picks.append(allowed[closing.variable][1] - powers.pop(closing.variable))
        yield _Chunk(picks, powers)


def _alike(shape: Shape, variables: set[int]) -> float:
    """The most terms of one operand that agree in `variables`."""
    if shape.listed is not None:
        return 1 if shape.distinct & variables else shape.entries
    return float(np.prod([float(width(shape.box, v)) for v in shape.box if v not in variables]))
