"""A worst case, and a real problem on which it happens."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.spatial.distance import pdist

from .._inputs import Vector, as_vector
from ..sets import FeasibleSet
from ..sets.nearest_point import approach


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The largest error that a method can make, with a problem on which it makes it.

    The problem has its minimiser at the origin and the optimal value 0. The solver chooses its
    dimension, and one problem among the many that are equally bad.

    Attributes
    ----------
    value : float
        The error, to about 1e-5 of the problem's scale, which is G R or L R^2. A value far
        below that scale has few correct digits.
    iterates : ndarray
        The rows are x_0, ..., x_k.
    points : ndarray
        Where f is known, one row a point: first the oracle's calls in order, then the point
        whose error is measured if it is a new one, and last the minimiser.
    values : ndarray
        The values of f there.
    subgradients : ndarray
        A subgradient at each.
    """

    value: float
    iterates: Vector = field(repr=False)
    points: Vector = field(repr=False)
    values: Vector = field(repr=False)
    subgradients: Vector = field(repr=False)
    _modulus: float | None = field(repr=False)  # of strong convexity; None if f is smooth
    _projected: bool = field(repr=False)

    @property
    def constraint(self) -> FeasibleSet | None:
        """The feasible set, if the method projects. It is the hull of the iterates and 0."""
        return _Hull(np.vstack([self.iterates, self.points[-1]])) if self._projected else None

    def oracle(self) -> Callable[[ArrayLike], tuple[float, Vector]]:
        """Return an oracle for the worst nonsmooth function, good for one run from x_0.

        The function is the maximum of the lower bounds that `points`, `values` and
        `subgradients` give. The worst run goes from kink to kink, so the choice of subgradient
        matters: call number i answers with piece i if that piece is active, to within the
        solver's accuracy.
        """
        m = self._modulus
        if m is None:
            raise ValueError(
                "Only a nonsmooth worst case has an oracle; for a smooth one, read "
                "`points`, `values` and `subgradients`."
            )
        calls = count()
        slack = 1e-3 * np.abs(self.values).max()

        def answer(x: ArrayLike) -> tuple[float, Vector]:
            shifts = as_vector(x, "x", self.points.shape[1]) - self.points
            pieces = self.values + np.sum((self.subgradients + m / 2 * shifts) * shifts, axis=1)
            i = next(calls)
            if i >= pieces.size or pieces[i] < pieces.max() - slack:
                i = int(pieces.argmax())
            return float(pieces.max()), self.subgradients[i] + m * shifts[i]

        return answer


class _Hull(FeasibleSet):
    """The convex hull of the rows of a matrix."""

    def __init__(self, corners: Vector) -> None:
        self.corners = corners
        self.dim = corners.shape[1]

    def diameter(self, n: int) -> float:
        return float(pdist(self.corners).max())

    def _farthest(self, d: Vector) -> Vector:
        return self.corners[np.argmax(self.corners @ d)].copy()

    def _project(self, x: Vector) -> Vector:
        *_, (nearest, _) = approach(self._farthest, x)
        return nearest

    def _normal_part(self, x: Vector, d: Vector, tol: float) -> Vector:
        edges = self.corners - x
        edges[np.linalg.norm(edges, axis=1) <= tol] = 0
        return d - nnls(edges.T, d)[0] @ edges  # what the tangent cone leaves of d
