"""Summing a variable out together with its Poisson classes: Kaufman-Roberts on tables.

Let E_k be the coefficient of z^k, for the closing variable z, in the product of the classes'
factors. A class with load ρ takes a units of z and the monomial M of the other variables, so

    k·E_k = Σ_classes a·ρ·M·E_(k−a).

The output is Σ_k E_k·c_k, where c_k is the coefficient that the other inputs supply if the classes
take k units. Clenshaw's transposed recursion gets that sum without forming any E_k:

    b_k = c_k + Σ_classes a·ρ/(k + a)·M·b_(k+a),    output = b_0.

No table has both the closing variable and the variables that the classes bring in, and the
backward pass needs only the inputs. With no classes this is a plain coefficient extraction.
"""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from lossnet_exact.engine.arithmetics import LOADING_DEPTH, Arithmetic, sum_depth
from lossnet_exact.engine.kernels.step import Closing, Step
from lossnet_exact.engine.prices import CALL, Prices
from lossnet_exact.engine.shapes import Array, extents, span, width

T = TypeVar("T")
_Part = tuple[slice, ...]

# A block of this many entries stays in the cache through the whole recursion.
_BLOCK_ENTRIES = 2**17
# Shorter contiguous runs than this would leave NumPy's loops to their overhead.
_SHORTEST_RUN = 16


@dataclass(frozen=True)
class Arrival:
    """Calls that are `multiple` counts of a factor: `size` units here, `shift` of the others."""

    factor: int
    multiple: int
    size: int
    shift: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class Recursion(Step):
    """Inputs: a table, the closing table, and the scalars of the recursion.

    The scalars are a vector s_0…s_depth, q_0…q_depth for the first arrival, and so on, for

        b_k = s_k·c_k + Σ q_k·M·b_(k+a),

    which lets exact arithmetic clear its denominators. In place of their adjoint comes each
    arrival's *room*: the total with one more call of it, of weight 1.
    """

    closing: Closing
    arrivals: tuple[Arrival, ...]
    depth: int

    def forward(self, arithmetic: Arithmetic, values: Sequence[Array]) -> Array:
        table, scalars = self._arranged(values[0]), values[2].reshape(-1, self.depth + 1)
        hankel = self._hankel(arithmetic, values[1])
        scaled = arithmetic.times(hankel, scalars[0][:, None])
        result = arithmetic.zeros(self._extents(0))

        def run(block: _Part) -> None:
            part = table[(slice(None), *block)]
            supplied = arithmetic.matmul(scaled, part.reshape(len(part), -1))
            supplied = supplied.reshape(-1, *part.shape[1:])
            later: dict[int, Array] = {}
            for k in range(self.depth, -1, -1):
                current = arithmetic.zeros(self._extents(k, part.shape[1:]))
                taken, placed = _meeting(part.shape[1:], current.shape, self._still)
                current[placed] = supplied[k][taken]
                for row, (size, shift) in enumerate(self._moves, start=1):
                    if k + size in later:
                        taken, placed = _meeting(later[k + size].shape, current.shape, shift)
                        weight = scalars[row, k : k + 1]
                        current[placed] += arithmetic.times(later[k + size][taken], weight)
                later[k] = arithmetic.tidy(current)
                later.pop(k + self._longest, None)
            result[block] = later[0]

        _each(run, self._blocks(arithmetic))
        return self._in_order(result[self._wanted], self._axes, self.output.box)

    def backward(
        self, arithmetic: Arithmetic, values: Sequence[Array], adjoint: Array
    ) -> Sequence[Array]:
        table, scalars = self._arranged(values[0]), values[2].reshape(-1, self.depth + 1)
        hankel = self._hankel(arithmetic, values[1])
        adjoint = self._in_order(adjoint, list(self.output.box), self._axes)
        by_table = arithmetic.zeros(table.shape)

        def run(block: _Part) -> tuple[Array, Array]:
            part = table[(slice(None), *block)]
            inner, flat = part.shape[1:], part.reshape(len(part), -1)
            supplied = arithmetic.matmul(hankel, flat).reshape(-1, *inner)
            by_supplied = arithmetic.zeros(supplied.shape)
            rooms = arithmetic.zeros((self.depth + 1, len(self.arrivals)))
            earlier: dict[int, Array] = {}
            for k in range(self.depth + 1):
                current = arithmetic.zeros(self._extents(k, inner))
                if not k:
                    current[self._wanted] = adjoint[block]
                for row, (size, shift) in enumerate(self._moves, start=1):
                    if k - size in earlier:
                        placed, taken = _meeting(current.shape, earlier[k - size].shape, shift)
                        weight = scalars[row, k - size : k - size + 1]
                        current[placed] += arithmetic.times(earlier[k - size][taken], weight)
                earlier[k] = current = arithmetic.tidy(current)
                earlier.pop(k - self._longest, None)
                placed, taken = _meeting(inner, current.shape, self._still)
                by_supplied[k][placed] = current[taken]
                for row, (size, shift) in enumerate(self._moves):
                    placed, taken = _meeting(inner, current.shape, shift)
                    if k + size <= self.depth and current[taken].size:
                        found = arithmetic.dot(supplied[k + size][placed], current[taken])
                        rooms[k, row : row + 1] = found
            by_supplied = by_supplied.reshape(self.depth + 1, -1)
            by_part = arithmetic.matmul(scaled.T, by_supplied)
            by_table[(slice(None), *block)] = by_part.reshape(part.shape)
            return arithmetic.matmul(by_supplied, flat.T), rooms

        scaled = arithmetic.times(hankel, scalars[0][:, None])
        by_hankel, rooms = (
            arithmetic.times(arithmetic.total(np.stack(parts))[0], scalars[0][:, None])
            for parts in zip(*_each(run, self._blocks(arithmetic)), strict=True)
        )
        by_closing = arithmetic.zeros(values[1].shape)
        positions, inside = self._hankel_positions()
        np.add.at(by_closing, positions[inside], by_hankel[inside])
        axes = [self.closing.variable, *self._axes]
        by_input = self._in_order(by_table, axes, self.inputs[0].box)
        return by_input, arithmetic.tidy(by_closing), arithmetic.total(rooms)[0]

    def seconds(self, prices: Prices) -> float:
        table, own, scalars = self.inputs
        count, samples = self.depth + 1, {self.depth * eighth // 8 for eighth in range(9)}
        entries = sum(math.prod(map(float, self._extents(k))) for k in samples) / len(samples)
        supplied = table.entries / width(table.box, self.closing.variable)
        shifts = entries * (len(self.arrivals) * 0.8 + 0.4) + supplied * len(self.arrivals) / 2
        work = count * (
            shifts * prices.product(self.output.bits, 16)
            + table.entries * 1.5 * prices.matrix_product(table.bits, own.bits + scalars.bits)
            + supplied * prices.term
        )
        work += (2 * table.entries + self.output.entries) * prices.term
        blocks = self._block_count() if prices.in_threads else 1
        calls = blocks * count * (5 * len(self.arrivals) + 3) + 30
        return work / min(blocks, _cores() ** 0.7) + calls * CALL + scalars.entries * 2e-6

    def scratch(self, prices: Prices) -> float:
        table = self.inputs[0]
        rows = width(table.box, self.closing.variable)
        live = (self._longest + 2) * math.prod(map(float, self._extents(0)))
        block = live + 2 * table.entries * (1 + (self.depth + 1) / rows)
        share = min(1, _cores() / self._block_count()) if prices.in_threads else 1
        hankels = (self.depth + 1) * rows * (3 + (self._block_count() if prices.in_threads else 1))
        return (block * share + hankels) * prices.size(self.output.bits)

    def depths(self) -> tuple[float, Sequence[float]]:
        table = self.inputs[0]
        rows, count = width(table.box, self.closing.variable), self.depth + 1
        calls = self.depth // min((arrival.size for arrival in self.arrivals), default=1)
        chain = calls * (LOADING_DEPTH + 1 + len(self.arrivals)) + LOADING_DEPTH + 3
        chain += len(self.arrivals)
        spread = sum_depth(table.entries / rows) + sum_depth(self._block_count())
        to_room = chain + sum_depth(rows) + spread + sum_depth(count)
        return chain + sum_depth(rows), (chain + sum_depth(count), chain + spread + count, to_room)

    @cached_property
    def _axes(self) -> list[int]:
        """The output's variables, with those that move least last, for long contiguous runs."""
        table = self.inputs[0].box

        def rank(variable: int) -> tuple[bool, int]:
            return variable in table, -sum(variable in a.shift for a in self.arrivals)

        return sorted(self.output.box, key=rank) or [-1]

    @cached_property
    def _moves(self) -> list[tuple[int, list[int]]]:
        return [(a.size, [a.shift.get(v, 0) for v in self._axes]) for a in self.arrivals]

    @cached_property
    def _moving(self) -> int:
        return sum(any(v in a.shift for a in self.arrivals) for v in self._axes)

    @cached_property
    def _still(self) -> list[int]:
        return [0] * len(self._axes)

    @cached_property
    def _longest(self) -> int:
        return max((arrival.size for arrival in self.arrivals), default=1)

    @cached_property
    def _wanted(self) -> _Part:
        """The output's box inside b_0, which starts where the input's box does."""
        table, box = self.inputs[0].box, self.output.box
        moving = self._axes[: self._moving]
        return tuple(slice(span(box, v)[0] - span(table, v)[0], None) for v in moving)

    @cached_property
    def _known_extents(self) -> dict[int, list[int]]:
        return {}

    def _extents(self, k: int, block: Sequence[int] | None = None) -> tuple[int, ...]:
        """The shape of b_k: what the later calls can reach, and the earlier leave room for."""
        if k not in self._known_extents:
            self._known_extents[k] = sizes = []
            for axis, variable in enumerate(self._axes[: self._moving]):
                low, high = span(self.inputs[0].box, variable)
                reach = high + max((self.depth - k) * s[axis] // a for a, s in self._moves)
                room = self.output.box[variable][1] - min(k * s[axis] // a for a, s in self._moves)
                sizes.append(max(min(reach, room) - low + 1, 0))
        resting = block or extents(self.output.box, self._axes)
        return (*self._known_extents[k], *resting[self._moving :])

    def _arranged(self, table: Array) -> Array:
        """The input with the closing variable first."""
        box, axes = self.inputs[0].box, [self.closing.variable, *self._axes]
        return self._in_order(table, list(box), axes)

    def _hankel_positions(self) -> tuple[Array, Array]:
        low, high = span(self.inputs[0].box, self.closing.variable)
        lowest, highest = self.inputs[1].box[self.closing.variable]
        taken = np.arange(self.depth + 1)[:, None] + np.arange(low, high + 1)
        positions = self.closing.target - lowest - taken
        return positions, (positions >= 0) & (positions <= highest - lowest)

    def _hankel(self, arithmetic: Arithmetic, closing: Array) -> Array:
        positions, inside = self._hankel_positions()
        matrix = arithmetic.zeros(positions.shape)
        matrix[inside] = closing[positions[inside]]
        return matrix

    @cached_property
    def _cuts(self) -> list[int]:
        """Into how many pieces each axis is cut. Only those that do not move can be."""
        shape = self._extents(0)
        cuts, entries = [1] * len(shape), math.prod(map(float, shape))
        run = math.prod(map(float, shape[self._moving :]))
        for axis in range(self._moving, len(shape)):
            most = min(shape[axis], entries / _BLOCK_ENTRIES, run / _SHORTEST_RUN)
            cuts[axis] = max(int(most), 1)
            entries, run = entries / cuts[axis], run / cuts[axis]
        return cuts

    def _block_count(self) -> float:
        return min(math.prod(map(float, self._cuts)), 1e100)

    def _blocks(self, arithmetic: Arithmetic) -> list[_Part]:
        cuts = [1] * len(self._cuts) if arithmetic.dtype is object else self._cuts
        pieces = [
            [slice(size * i // cut, size * (i + 1) // cut) for i in range(cut)]
            if cut > 1
            else [slice(None)]
            for size, cut in zip(self._extents(0), cuts, strict=True)
        ]
        return list(itertools.product(*pieces))

    @staticmethod
    def _in_order(
        table: Array, have: Sequence[int], want: Sequence[int] | Mapping[int, object]
    ) -> Array:
        """A view with the axes `want`. Those that only one side names have length 1."""
        shared = [have.index(variable) for variable in want if variable in have]
        others = [axis for axis in range(table.ndim) if axis not in shared]
        shape = [table.shape[have.index(v)] if v in have else 1 for v in want]
        return table.transpose(shared + others).reshape(shape or [1])


def _meeting(
    source: Sequence[int], target: Sequence[int], shift: Sequence[int]
) -> tuple[_Part, _Part]:
    """The parts of two arrays with one origin that meet when the first is moved by `shift`."""
    taken, placed = [], []
    for have, room, step in zip(source, target, shift, strict=True):
        length = max(min(have, room - step), 0)
        taken.append(slice(length))
        placed.append(slice(step, step + length))
    return tuple(taken), tuple(placed)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _each(task: Callable[[_Part], T], blocks: Sequence[_Part]) -> list[T]:
    if len(blocks) == 1:
        return [task(blocks[0])]
    pool = ThreadPoolExecutor(_cores())  # NumPy releases the GIL
    try:
        return list(pool.map(task, blocks))
    finally:
        pool.shutdown(cancel_futures=True)
