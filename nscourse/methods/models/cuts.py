"""The bundle: a store of cuts, each kept as a slope and an error at the centre."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._inputs import Vector, as_count
from ..._linalg import EPS, norm
from ...functions.base import Function
from ...sets import Ball, Box, FeasibleSet, Simplex
from ..running.oracle import Oracle

_NOISE = 1e-7  # an oracle may be this wrong, relative to the terms it adds up


class Cuts:
    """The model  f(centre + d) >= value + max(slopes @ d - errors).

    Parameters
    ----------
    x : ndarray
        The first centre. The first cut to be added must come from there.
    oracle : Oracle
        The source of the answers, which knows how exact they are.
    max_cuts : int, optional
        At least 2. The default is from 50 to 300, by the number of variables.

    Attributes
    ----------
    centre, value : ndarray, float
        The centre and f there.
    slopes, errors : ndarray
        A row and a linearisation error for each cut, in no particular order. The errors
        are rounded up, so that a cut from far away stays below f.
    weights : ndarray
        The latest master problem's multipliers, which the method stores here. A full
        bundle makes room without losing the aggregate cut that they define.
    points : dict
        Where the cut in each row was made, if f has a formula that can use this.
    evidence : Cuts
        The cuts that a stopping test may use: these, or a larger store of them.

    Examples
    --------
    >>> from nscourse import Norm1
    >>> cuts = Cuts(np.array([2.0]), Oracle(Norm1(), np.array([2.0]), max_calls=2))
    >>> cuts.add(np.array([2.0]), 2.0, np.array([1.0]), call=0)  # f(x) = |x|
    >>> cuts.add(np.array([-1.0]), 1.0, np.array([-1.0]), call=1, serious=True)
    >>> cuts.centre, cuts.errors.round(9)
    (array([-1.]), array([2., 0.]))
    """

    def __init__(self, x: Vector, oracle: Oracle, max_cuts: int | None = None) -> None:
        if max_cuts is None:
            max_cuts = max(50, min(4 * x.size, 300, 1_000_000 // x.size))
        self.max_cuts = as_count(max_cuts, "max_cuts", 2)
        self.oracle, self.centre, self.value = oracle, x, math.nan
        self.evidence, self._excess = self, 0.0
        self.points: dict[int, Vector] = {}
        self._slopes, self._numbers = np.empty((0, x.size)), np.empty((5, 0))
        # A cut's origin: a call's number, or an aggregate's weights on the calls.
        self._origins: list[int | Vector] = []

    def __len__(self) -> int:
        return len(self._origins)

    @property
    def noise(self) -> float:
        """How far values near the centre's have been seen to be off."""
        return max(self._excess, self.oracle.precision * abs(self.value) / 2)

    @property
    def weight_shape(self) -> tuple[int, ...]:
        """The shape of one call's entry in `call_weights`."""
        return ()

    def keep_evidence(self) -> None:
        """If this bundle is small, copy the cuts to come to one of the default size."""
        larger = Cuts(self.centre, self.oracle)
        if larger.max_cuts > self.max_cuts:
            self.evidence = larger

    def add(
        self, y: Vector, f: float, g: Vector, call: int, serious: bool = False
    ) -> None:
        """Add the cut that a call gave at y; a serious step moves the centre there.

        Ends the run if the answer contradicts convexity.
        """
        if self.evidence is not self:
            self.evidence.add(y, f, g, call, serious)
        if not self._origins:
            self._store(self._new_slot(), g, 0.0, abs(f), call, y)
            self.value, self.weights[0] = f, 1.0
            return
        d, rise = y - self.centre, f - self.value
        error = g.dot(d) - rise  # of the new cut at the centre
        errors = self.errors + (rise - self.slopes.dot(d))  # of the old cuts at y
        values, tilt = abs(f) + abs(self.value), np.abs(g).dot(np.abs(d))
        size = values + tilt
        if error < 0:
            self._forgive(-error, y, f, g, self._sizes.max())
        if errors[worst := errors.argmin()] < 0:
            self._forgive(-errors[worst], y, f, self.slopes[worst], self._sizes[worst])
        if serious:
            tilts = np.abs(self.slopes).dot(np.abs(d))
            self.errors[:] = self._lowered(errors, tilts, self.value, f)
            self._sizes += values + tilts
            self.centre, self.value, error, size = y, f, 0.0, abs(f)
        else:
            error = self._lowered(error, tilt, f, self.value)
        if serious and -rise > 100 * self._excess:
            self._excess = 0.0  # it was seen among larger values
        self._last_used[self.weights > 0] = call
        slot = self._new_slot() if len(self) < self.max_cuts else self._free_slot()
        self._store(slot, g, error + EPS * size, size, call, y)

    def _lowered(self, errors: Any, tilts: Any, source: Any, target: Any) -> Any:
        """Round up the errors of cuts carried from the value `source` to the value `target`."""
        precision, source, target = self.oracle.precision, abs(source), abs(target)
        # A large value is less exact than a small one, so its cut is lowered by more.
        doubt = (precision + self.oracle.error) * np.maximum(source - target, 0.0)
        return (
            np.maximum(errors, 0.0)
            + EPS * (source + target)
            + precision * tilts
            + doubt
        )

    def _forgive(
        self, excess: float, y: Vector, f: float, slope: Vector, size: float
    ) -> None:
        """Note as noise that a cut lies above f at y or the centre, or end the run."""
        oracle, steep = self.oracle, np.abs(slope)
        change = abs(f - self.value) + steep.dot(np.abs(y - self.centre))
        size, tilt = size + 2 * abs(self.value) + change, steep.dot(np.abs(y))
        rounding = 1e-9 + _NOISE * size + 1e-12 * tilt
        if excess > rounding + oracle.noise(self.value, abs(f) + change + tilt):
            raise oracle.not_convex(
                f"The answer at call {oracle.calls} contradicts convexity: a cut lies "
                f"{excess:.3g} above a value of f."
            )
        far = 4 * (EPS * size + (oracle.precision + oracle.error) * change)
        self._excess = max(self._excess, excess - far)

    def can_hold(self, g: Vector) -> bool:
        """Tell whether a slope is small enough to compute with, beside the cuts."""
        return bool(norm(g) < 1e12 * self.weights.dot(self.norms))

    def model(self, d: Vector) -> float:
        """Return the model's value at centre + d, less the value at the centre."""
        return float((self.slopes.dot(d) - self.errors).max())

    def lower_bound(self, constraint: FeasibleSet | None) -> float:
        """Return the least value of the aggregate cut on the set, less its rounding."""
        if not isinstance(constraint, Box | Ball | Simplex):
            return -math.inf  # it is unbounded, or would take a linear program
        weights, centre = self.weights, self.centre
        slope = weights.dot(self.slopes)
        lowest = constraint._farthest(-slope)
        if not constraint.bounded and np.isinf(lowest[slope != 0]).any():
            return -math.inf
        rounding = (len(self) + centre.size + 4) * EPS
        if isinstance(constraint, Box):
            # Each entry of the slope is known only to lie in an interval.
            doubt = rounding * weights.dot(np.abs(self.slopes))
            up, down = slope + doubt, slope - doubt
            left = np.where(up > 0, constraint.lower - centre, 0.0) * up
            right = np.where(down < 0, constraint.upper - centre, 0.0) * down
            fall = np.minimum(left, right).sum()
        else:
            reach = constraint.diameter(centre.size) + norm(centre)
            fall = (
                slope.dot(lowest - centre) - rounding * weights.dot(self.norms) * reach
            )
        fall -= weights.dot(self.errors + rounding * self._sizes)
        return float(self.value + fall * (1 + rounding))

    def call_weights(self, calls: int) -> Vector:
        """Return the aggregate cut's weight on each of the first `calls` calls."""
        return self._blend(self.weights.nonzero()[0], calls)

    def _blend(self, slots: np.ndarray, calls: int) -> Vector:
        blend = np.zeros(calls)
        for slot in slots:
            origin = self._origins[slot]
            if isinstance(origin, np.ndarray):
                blend[: origin.size] += self.weights[slot] * origin
            else:
                blend[origin] += self.weights[slot]
        return blend / self.weights[slots].sum()

    def _store(
        self,
        slot: int,
        g: Vector,
        error: float,
        size: float,
        call: int,
        y: Vector | None = None,
    ) -> None:
        self.points.pop(slot, None)
        if y is not None and isinstance(self.oracle.function, Function):
            self.points[slot] = y
        self.slopes[slot], self._origins[slot] = g, call
        self._numbers[:, slot] = error, norm(g), size, 0.0, call

    def _new_slot(self) -> int:
        slot = len(self)
        if slot == len(self._slopes):
            extra = min(slot + 16, self.max_cuts - slot)
            self._slopes = np.vstack(
                [self._slopes, np.empty((extra, self.centre.size))]
            )
            self._numbers = np.hstack([self._numbers, np.empty((5, extra))])
        self._origins.append(0)
        self.slopes = self._slopes[: slot + 1]
        # A cut's size is the sum of the terms behind its error: it bounds the rounding.
        numbers = self._numbers[:, : slot + 1]
        self.errors, self.norms, self._sizes, self.weights, self._last_used = numbers
        return slot

    def _free_slot(self) -> int:
        """Drop the cut idle for longest; if none is idle, merge the two lightest."""
        oldest = int(self._last_used.argmin())
        if self.weights[oldest] == 0:
            return oldest
        pair = self.weights.argsort()[:2]
        freed, kept = pair
        if self.weights[freed] > 0:
            total = self.weights[pair].sum()
            shares = self.weights[pair] / total
            self._origins[kept] = self._blend(pair, int(self._last_used.max()))
            self.points.pop(kept, None)
            self.slopes[kept] = shares.dot(self.slopes[pair])
            self._numbers[:3, kept] = self._numbers[:3, pair].dot(shares)
            self.weights[kept] = total
        return int(freed)
