"""The part of a quadratic program that Clarabel is given: the columns near the margin, and the rows near binding."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends import interior
from solver.backends.blocks import SHARED, Blocks, nearest, padded
from solver.backends.program import Program, RowKind
from solver.errors import SolveError

STILL = 1e-6
_TOUCHING = 1e-4
# A program this small is quicker whole.
_FEW_COLUMNS = 300
# Prices will shift, so with the columns and rows that are needed come some of the next nearest.
_SPARE_SHARE, _SPARE_ROWS, _LEAST_WIDENING_SHARE = 0.5, 24, 0.05
# After this many solves a row that comes in stays, or two might take turns for ever.
_SOLVES_THAT_DROP_ROWS = 12

# Second derivatives that the program lacks. It is told which columns can move, and which of them are likely to.
Bend = Callable[[np.ndarray, np.ndarray], sparse.csr_array]


class WorkingSet:
    def __init__(self, program: Program, blocks: Blocks, guess: np.ndarray, reduced_cost: np.ndarray) -> None:
        """`guess` may break a resource's own rows, and then all of that resource's columns are in."""
        self._program, self._blocks, self._curved = program, blocks, program.curved()
        self._sums = abs(program.matrix[(program.kinds() == RowKind.OWN) & (program.row_lower == program.row_upper)])
        self._last, self._solves, self._is_left_out = guess, 0, np.zeros(0, dtype=bool)
        width = program.upper - program.lower
        self._is_whole = bool((width > 0).sum() <= _FEW_COLUMNS)
        distance = program.cost_to_move(reduced_cost)
        distance[self._curved] -= program.curvature[self._curved] * width[self._curved] / 2
        # With the unbounded columns in, and all that is tied to them, the shared rows can always be met.
        is_needed = blocks.with_any(program.room(guess) < -STILL / 100, np.isinf(width))
        self._is_in = is_needed[blocks.of_column] | program.is_inside(guess) | (distance < 0)
        self._is_in |= blocks.of_column == SHARED
        self._take_nearest(distance, _SPARE_SHARE * self._is_in[self._curved].sum())
        # Prices do not tell free reserves apart, so the guess may have put them on a unit that should rise.
        self._is_in |= (np.abs(reduced_cost) < STILL) & (guess > program.lower + STILL)

    @property
    def is_in(self) -> np.ndarray:
        """By column. Those that the program gains are in."""
        return ~padded(~self._is_in, len(self._program.cost)) | self._is_whole

    def overlooks_a_row(self, point: np.ndarray) -> bool:
        return bool((self._program.is_broken(point)[: len(self._is_left_out)] & self._is_left_out).any())

    def rows_to_try(self, point: np.ndarray) -> np.ndarray:
        """Those that the simplex is likely to need, when it starts from `point`."""
        program = self._program
        is_touched, is_seldom = program.room(point) < _TOUCHING, program.kinds() == RowKind.SELDOM
        # A curve stays near `point`, but a flat step may start out from either of its ends.
        has_flat_step = abs(program.matrix) @ (program.is_inside(point) & (program.curvature == 0)) > 0
        return (program.kinds() == RowKind.OWN) | is_touched | (is_seldom & has_flat_step)

    def widen(self, is_new: np.ndarray, point: np.ndarray, reduced_cost: np.ndarray) -> None:
        """`reduced_cost` is that of the program along its tangents, which has mirror columns for moves down."""
        program, blocks, curved = self._program, self._blocks, self._curved
        # Once it is free in one interval, its ramp will drag it along in the others.
        has_cost = np.isfinite(program.cost_to_move(np.zeros(len(point))))
        self._is_in = self.is_in | is_new | (blocks.with_any(columns=is_new & has_cost)[blocks.of_column] & has_cost)
        if is_new.any():
            up, down = reduced_cost[curved], reduced_cost[len(point) :]
            distance = program.cost_to_move(reduced_cost[: len(point)])
            distance[curved] = np.where(point[curved] > program.lower[curved] + STILL, down, up)
            self._take_nearest(distance, is_new[curved].sum() + _LEAST_WIDENING_SHARE * self._is_in[curved].sum())

    def around(self, point: np.ndarray) -> Program:
        """With the other columns held at `point`."""
        program, is_in = self._program, self.is_in
        # A piece of an offer cannot move without the output that it is part of.
        count = self._sums.shape[1]
        is_in[:count] |= (program.cost[:count] == 0) & ((self._sums @ is_in[:count]) @ self._sums > 0)
        self._is_in = is_in
        lower, upper = np.where(is_in, [program.lower, program.upper], point.clip(program.lower, program.upper))
        return replace(program, lower=lower, upper=upper)

    def minimise(self, point: np.ndarray, bend: Bend | None, time_limit_seconds: float) -> np.ndarray:
        # A column that jumps from bound to bound is as much at the margin as one between them.
        is_marginal = self._program.is_inside(point) | (np.abs(point - self._program.extended(self._last)) > _TOUCHING)
        self._last, self._solves, self._is_left_out = point, self._solves + 1, self._far_rows(point)
        part = self.around(point)
        rows = np.where(self._is_left_out, [[-np.inf], [np.inf]], [part.row_lower, part.row_upper])
        part = replace(part, row_lower=rows[0], row_upper=rows[1])
        try:
            if bend is None:
                return interior.minimise(part, time_limit_seconds)
            bent = bend(part.upper > part.lower, is_marginal)
            return interior.minimise(replace(part, cost=part.cost - bent @ point), time_limit_seconds, bent)
        except SolveError:
            if self._is_whole and bend is None:
                raise
        # With so much held, there may be no interior left for Clarabel to work in.
        self._is_whole = True
        return self.minimise(point, None, time_limit_seconds)

    def _far_rows(self, point: np.ndarray) -> np.ndarray:
        """The shared rows are dense, and cost Clarabel most, so those that are far from binding stay out."""
        program = self._program
        is_far = (program.kinds() == RowKind.SHARED) & (program.row_lower < program.row_upper) & (not self._is_whole)
        if self._solves >= _SOLVES_THAT_DROP_ROWS:
            is_far[: len(self._is_left_out)] &= self._is_left_out
        room = np.where(is_far, program.room(point), np.inf)
        return is_far & ~nearest(room, (1 + _SPARE_SHARE) * (room < _TOUCHING).sum() + _SPARE_ROWS)

    def _take_nearest(self, distance: np.ndarray, count: float) -> None:
        self._is_in |= nearest(np.where(self._is_in, np.inf, distance), count)
