"""The norm in the proximal term: fixed, rescaled by coordinate, or learnt in full.

Each norm solves the master problem in its own way and learns from every new
subgradient. A norm holds shape alone. When it changes, `learn` returns the factor by
which mu must change, so that mu stays in charge of the length of the steps.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space

from ..._inputs import Vector
from ..._linalg import dense, norm
from ...sets import Ball, Box, FeasibleSet, Halfspace, Polyhedron, Simplex
from .cuts import Cuts
from .geometry import InBox, Metric, euclidean
from .master import Plan, solve_master
from .region import inequalities

# A full matrix costs n^2 a cut, and each bound is one more row beside it.
_MOST_DILATED = 300
_MOST_DILATED_IN_A_SET = 100
_MOST_IN_NEED = 500  # when the run would stall without it


def choose_metric(constraint: FeasibleSet | None, n: int) -> Euclidean:
    """Return the richest norm that is cheap for this set and this many variables."""
    if constraint is None and n <= _MOST_DILATED:
        return Dilated(None, n)
    if isinstance(constraint, Box | Halfspace | Polyhedron | Simplex) and (
        n <= _MOST_DILATED_IN_A_SET and _directions(constraint, n).size
    ):
        return DilatedWithWalls(constraint, n)
    if constraint is None or isinstance(constraint, Box):
        return Rescaled(constraint, n)
    return Euclidean(constraint)


def full_metric(metric: Euclidean, x: Vector) -> Dilated | None:
    """Return this norm or a new one that a matrix shapes, if the set and the size allow."""
    constraint, n = metric.constraint, x.size
    if isinstance(metric, Dilated):
        return metric
    if n > _MOST_IN_NEED:
        return None
    if isinstance(constraint, Ball):
        inside = norm(x - constraint.center) < 0.9 * constraint.radius
        return DilatedInBall(constraint, n) if inside else None
    lower, upper, _, _ = inequalities(constraint, n)
    walls = np.count_nonzero((x == lower) | (x == upper))
    if walls > _MOST_DILATED_IN_A_SET or not _directions(constraint, n).size:
        return None
    return Dilated(None, n) if constraint is None else DilatedWithWalls(constraint, n)


def _directions(constraint: FeasibleSet | None, n: int) -> Vector:
    """Return an orthonormal basis of the steps that keep the set's equations."""
    linear = None if constraint is None else constraint._linear(n)
    if linear is None or not linear.equal.any():
        return np.eye(n)
    basis: Vector = null_space(dense(linear.A)[linear.equal])
    return basis


class Euclidean:
    """The plain norm, in any set."""

    def __init__(self, constraint: FeasibleSet | None) -> None:
        self.constraint = constraint

    def solve(self, cuts: Cuts, mu: float, accuracy: float) -> Plan:
        """Solve the master problem in this norm."""
        geometry = euclidean(self.constraint, cuts.centre)
        return solve_master(
            cuts.slopes, cuts.errors, cuts.weights, mu, geometry, accuracy
        )

    def learn(self, cuts: Cuts, g: Vector) -> float:
        """Take note of a new subgradient, and return the factor for mu."""
        return 1.0


class Rescaled(Euclidean):
    """Measures each variable by the typical size of its entry in the subgradients.

    It stays Euclidean unless those sizes differ so widely that the variables must be in
    different units: smaller differences are mostly chance, and following them does
    harm.
    """

    SPREAD = 0.6  # the standard deviation, in powers of ten, that counts as wide
    SAMPLE = 5  # subgradients to see before judging

    def __init__(self, constraint: Box | None, n: int) -> None:
        super().__init__(constraint)
        self.log_sums, self.counts = np.zeros(n), np.zeros(n)
        self.scale: Vector | None = None

    def solve(self, cuts: Cuts, mu: float, accuracy: float) -> Plan:
        if (scale := self.scale) is None:
            return super().solve(cuts, mu, accuracy)
        geometry = euclidean(self.constraint, cuts.centre)
        if isinstance(geometry, InBox):
            geometry = InBox(geometry.lower / scale, geometry.upper / scale)
        slopes = cuts.slopes * scale
        plan = solve_master(slopes, cuts.errors, cuts.weights, mu, geometry, accuracy)
        return plan._replace(step=plan.step * scale, slope=plan.slope / scale)

    def learn(self, cuts: Cuts, g: Vector) -> float:
        sizes = np.abs(g)
        nonzero = sizes > 1e-12 * sizes.max()
        self.log_sums += np.log10(np.where(nonzero, sizes, 1.0))
        self.counts += nonzero
        known = self.counts > 0
        typical = self.log_sums[known] / self.counts[known]
        if self.scale is None:
            if self.counts.max() < self.SAMPLE or typical.std() < self.SPREAD:
                return 1.0
            self.scale = np.ones(g.size)
        before = norm(g * self.scale)
        self.scale[known] = 10 ** (typical.mean() - typical)
        return (norm(g * self.scale) / before) ** 2


class Dilated(Euclidean):
    """The norm |z| of the step d = Bz, where B is shaped by Shor's space dilation.

    A new subgradient differs from the aggregate one in a direction where f bends. Steps
    in that direction are shortened, so that narrow valleys come to look round.
    """

    SHRINK = 0.65

    def __init__(self, constraint: FeasibleSet | None, n: int) -> None:
        super().__init__(constraint)
        self.geometry = Metric(n)

    def solve(self, cuts: Cuts, mu: float, accuracy: float) -> Plan:
        return solve_master(
            cuts.slopes, cuts.errors, cuts.weights, mu, self.geometry, accuracy
        )

    def learn(self, cuts: Cuts, g: Vector) -> float:
        bend = g - cuts.weights.dot(cuts.slopes)
        return self.geometry.dilate(bend, self.SHRINK)


class DilatedInBall(Dilated):
    """The dilated norm for steps that stay inside a ball, and the plain one for others."""

    def solve(self, cuts: Cuts, mu: float, accuracy: float) -> Plan:
        plan = super().solve(cuts, mu, accuracy)
        if euclidean(self.constraint, cuts.centre).step(plan.step) is plan.step:
            return plan
        return Euclidean.solve(self, cuts, mu, accuracy)


class DilatedWithWalls(Dilated):
    """The dilated norm in a polyhedral set.

    A projection in this norm has no formula. So each linear constraint becomes a wall:
    a row of the master problem, whose multiplier is left out of the sum of the weights.
    An equation needs no wall, since the basis holds only steps that keep it.
    """

    def __init__(self, constraint: FeasibleSet, n: int) -> None:
        super().__init__(constraint, n)
        lower, upper, normals, offsets = inequalities(constraint, n)
        normals = np.vstack([np.eye(n), -np.eye(n), normals])
        offsets = np.r_[upper, -lower, offsets]
        self.geometry.basis = _directions(constraint, n)
        crossable = np.linalg.norm(self.geometry.whiten(normals), axis=1) > 1e-12
        walls = np.isfinite(offsets) & crossable
        self.normals, self.offsets = normals[walls], offsets[walls]
        self.multipliers = np.zeros(len(self.offsets))

    def solve(self, cuts: Cuts, mu: float, accuracy: float) -> Plan:
        k, weights, whiten = len(cuts), cuts.weights, self.geometry.whiten
        room = np.maximum(self.offsets - self.normals.dot(cuts.centre), 0.0)
        near = (self.multipliers > 0) | (room == 0)
        steepness = norm(whiten(cuts.slopes[weights.argmax()])) or 1.0
        while True:
            normals = self.normals[near]
            # A wall is made as steep as a cut, so that one tolerance serves both.
            scales = steepness / np.linalg.norm(whiten(normals), axis=1)
            plan = solve_master(
                np.vstack([cuts.slopes, scales[:, None] * normals]),
                np.concatenate([cuts.errors, scales * room[near]]),
                np.concatenate([weights, self.multipliers[near] / scales]),
                mu,
                self.geometry,
                accuracy,
                walls=len(scales),
            )
            weights, self.multipliers[near] = (
                plan.weights[:k],
                scales * plan.weights[k:],
            )
            excess = np.maximum(self.normals.dot(plan.step) - room, 0.0)
            if not excess[~near].any():
                break
            near |= excess > 0
        # The walls hold only to a tolerance: judge the step that will really be taken.
        step = plan.step
        if isinstance(self.constraint, Box | Halfspace):
            step = step - excess.dot(self.normals)
        elif excess.any():
            step = euclidean(self.constraint, cuts.centre).step(step)
        gap = max(plan.gap, plan.predicted + cuts.model(step))
        return plan._replace(step=step, weights=weights, gap=gap)
