"""The product of two tables as one long product of polynomials (Kronecker's substitution)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lossnet_exact.engine.arithmetics import CONVOLUTION_BLOCK, Arithmetic
from lossnet_exact.engine.kernels.step import Step
from lossnet_exact.engine.prices import CALL, Prices
from lossnet_exact.engine.shapes import Array, Box, added, extents, overlap, span, width


@dataclass(frozen=True, eq=False)
class Polynomial(Step):
    """Inputs: two tables. A table comes out."""

    def forward(self, arithmetic: Arithmetic, values: Sequence[Array]) -> Array:
        left, right = self.inputs
        return self._product(arithmetic, values[0], left.box, values[1], right.box, self.output.box)

    def backward(
        self, arithmetic: Arithmetic, values: Sequence[Array], adjoint: Array
    ) -> Sequence[Array]:
        # Correlating with a table is multiplying by its mirror image.
        return [
            self._product(
                arithmetic,
                adjoint,
                self.output.box,
                np.flip(values[1 - side]),
                {v: (-high, -low) for v, (low, high) in self.inputs[1 - side].box.items()},
                self.inputs[side].box,
            )
            for side in (0, 1)
        ]

    def seconds(self, prices: Prices) -> float:
        left, right = self._lengths()
        # The adjoint of a table in several variables is padded once more in each.
        padding = 1.3 ** (len(self.output.box) - 1)
        return padding * prices.polynomial(left, right, self.output.bits) + 20 * CALL

    def scratch(self, prices: Prices) -> float:
        return sum(self._lengths()) * prices.transform_size(self.output.bits)

    def depths(self) -> tuple[float, Sequence[float]]:
        depth = CONVOLUTION_BLOCK + math.log2(sum(self._lengths())) + len(self.output.box)
        return depth, (depth, depth)

    def _lengths(self) -> list[float]:
        first, *others = self.output.box
        whole = added(shape.box for shape in self.inputs)
        row = min(math.prod(float(width(whole, variable)) for variable in others), 1e100)
        return [width(shape.box, first) * row for shape in self.inputs]

    def _product(
        self,
        arithmetic: Arithmetic,
        left: Array,
        left_box: Box,
        right: Array,
        right_box: Box,
        wanted: Box,
    ) -> Array:
        variables = list(self.output.box)
        whole = added([left_box, right_box, dict.fromkeys(variables, (0, 0))])
        result = arithmetic.zeros(extents(wanted, variables))
        parts = overlap(whole, wanted, variables, [0] * len(variables))
        if parts is not None:
            row = extents(whole)[1:]
            flat = []
            for table, box in ((left, left_box), (right, right_box)):
                shape = extents(box, variables)
                padded = arithmetic.zeros((shape[0], *row))
                padded[tuple(map(slice, shape))] = table.reshape(shape)
                flat.append(padded.reshape(-1))
            rows = (
                min(span(wanted, variables[0])[1], whole[variables[0]][1]) - whole[variables[0]][0]
            )
            product = arithmetic.convolve(flat[0], flat[1], (rows + 1) * math.prod(row))
            result[parts[1]] = product.reshape(-1, *row)[parts[0]]
        return result.reshape(extents(wanted))
