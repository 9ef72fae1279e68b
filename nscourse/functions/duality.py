"""Lower bounds that the formula of f proves.

With f = g(x) + h(Kx + b), every z gives f* >= z'b - h*(z) + the least of g(x) + (K'z)'x. That is
-inf unless g can balance K'z, so the z of a method, which is only nearly right, is repaired first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import qr, solve_triangular
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import LinearOperator

from .._inputs import Matrix, Vector
from .._linalg import EPS, TINY, dense, norm, row_lengths, stacked
from ..sets import FeasibleSet
from ..sets.projection import NoPoint, nearest
from .base import Function
from .maps import columns_of
from .proximal import NoProx
from .splitting import Block, Splitting

Mask = NDArray[np.bool_]

_DEPENDENT = 4e-15  # columns that agree this closely are taken to agree exactly
_FEW = 300  # so many equations are cheap to solve
_LARGEST_COPY = 3e7  # the most entries of an operator that are written out


class _Point(NamedTuple):
    """The x that a bound is measured from, which keeps large terms from cancelling."""

    x: Vector
    u: Vector  # Kx + b
    value: float  # of the affine terms and the squares
    gradient: Vector


class Dual:
    """Turns an approximate dual point into a proved lower bound on f over the constraint.

    Rounding is allowed for. Columns of K that depend on each other to 14 digits count as
    dependent, since f cannot be evaluated where they would differ.

    Attributes
    ----------
    split : Splitting
    work : float
        The cost of the repairs so far, roughly in products with K.

    Examples
    --------
    >>> import nscourse as ns
    >>> f = ns.Norm1().compose([[1], [1], [1]], [-1, -2, -7])  # least at 2, where it is 6
    >>> x = np.array([1.5])
    >>> round(Dual.of(f, 1, None).bound([x], [1.0], x), 9)
    6.0
    """

    def __init__(self, split: Splitting) -> None:
        self.split, self.work = split, 0.0
        self._lower, self._upper = np.empty((2, split.size))
        for block in split.blocks:
            self._lower[block.rows] = block.weight * block.conjugate.lower
            self._upper[block.rows] = block.weight * block.conjugate.upper
        self._with_normal = [
            (block, block.conjugate.normal)
            for block in split.blocks
            if block.conjugate.normal is not None
        ]
        self._straight = split.curvature == 0
        # Shrinking z towards 0 mends the columns where a norm's slopes surround 0.
        self._shrinks = not self._with_normal and not split.slope[self._straight].any()
        self._soft = (split.low < 0) & (split.high > 0)
        for term in split.norms:
            self._soft[term.columns] = True
        self._equations: _Equations | None = None

    @classmethod
    def of(cls, f: object, n: int, constraint: FeasibleSet | None) -> Dual | None:
        """Return the dual of f in n variables, or None if a term has no known conjugate."""
        try:
            return cls(Splitting(f, n, constraint)) if isinstance(f, Function) else None
        except NoProx:
            return None

    def bound(
        self, points: Vector, weights: Vector, x: Vector, enough: float | None = None
    ) -> float:
        """Return the bound from the subgradients at `points`, mixed with convex `weights`."""
        z = np.zeros(self.split.size)
        for point, weight in zip(points, weights):
            if weight > 0:
                z += weight * self.split.slopes(point)
        return self.prove(z, x, enough)

    def prove(self, z: Vector, x: Vector, enough: float | None = None) -> float:
        """Return a bound from z, or -inf. x should be the best point known.

        Given `enough`, a repair is made only while it might lift the bound that high.
        """
        with np.errstate(all="ignore"):
            at = _Point(x, self.split.forward(x), *self.split.plain_oracle(x))
            z = self._into_domain(z)
            if not (np.isfinite(z).all() and np.isfinite(at.u).all()):
                return -math.inf
            self._price_rows(z, at)
            pull = self.split.backward(z)
            best, hope = self._value(z, pull, at)
            if enough is None or best < enough <= hope:
                for bound in self._repairs(z, pull, at):
                    best = max(best, bound)
                    if enough is not None and best >= enough:
                        break
        return max(float(best), self.split.floor)

    def _price_rows(self, z: Vector, at: _Point) -> None:
        """Fill in the multipliers of the constraint's rows, for a method that has none."""
        split, rows = self.split, self.split.constraint_rows
        if rows is None or z[rows.rows].any():
            return
        close = 1e-6 * (1 + abs(at.x))
        tight = np.flatnonzero(at.u[rows.rows] >= -10 * close.max())
        free = np.flatnonzero((at.x > split.lower + close) & (at.x < split.upper - close))
        if 0 < tight.size * free.size <= 10 * _FEW**2:
            _, rest = self._balance(split.backward(z), at)
            normals, ends = dense(rows.A[tight][:, free]).T, (self._lower[rows.rows][tight], np.inf)
            prices = lsq_linear(normals, -rest[free], ends, "bvls").x
            z[rows.rows][tight] = np.maximum(prices, ends[0])

    def _repairs(self, z: Vector, pull: Vector, at: _Point) -> Iterator[float]:
        """Yield the bounds of repaired points, the cheap one first."""
        _, rest = self._balance(pull, at)
        shape = self.split.shape
        if shape and shape.bounded and shape._normal_part(at.x, -rest, 1e-6 * norm(at.x)).any():
            return  # the set itself balances K'z
        missed = self._missed(rest, at.x)
        soft = self._soft & self._straight
        if self._shrinks:
            yield self._repaired(z, pull, at, shrink=True)
        if not self._shrinks or ((missed & soft).any() and self.split.n <= _FEW):
            yield self._repaired(z, pull, at, shrink=False)

    def _repaired(self, z: Vector, pull: Vector, at: _Point, *, shrink: bool) -> float:
        """Hold (K'z)_i at a slope that g can balance, wherever it is off; then shrink z."""
        split, spared = self.split, self._soft & shrink
        held, target, doubt = np.zeros(split.n, bool), np.zeros(split.n), 0.0
        excess = 1.0
        for attempt in range(8):
            y, rest = self._balance(pull, at)
            missed = self._missed(rest, at.x) & ~spared & ~held
            if not missed.any() and (shrink or excess <= 1):
                break
            held, target[missed] = held | missed, -(at.gradient + y)[missed]
            try:
                # The repair undoes part of each pull towards the centre, so pull harder each time.
                z, doubt = self._solved(self._into_domain(z, 2.0**attempt), held, target, at.u)
            except NoPoint:
                return -math.inf
            pull, excess = split.backward(z), max(block.gauge(z) for block in split.blocks)
        if shrink:
            factor = max(excess, self._overshoot(pull, at, held)) * (1 + 8 * EPS)
            z, pull = z / factor, pull / factor
        elif excess > 1 + 8 * EPS:
            return -math.inf
        return self._value(z, pull, at, held)[0] - doubt

    def _value(
        self, z: Vector, pull: Vector, at: _Point, held: Mask | None = None
    ) -> tuple[float, float]:
        """Return the bound from a z in the domain of h*, and the most that a repair may give."""
        split, x = self.split, at.x
        y, rest = self._balance(pull, at)
        sizes = split.column_lengths * (norm(z) if z.size else 0.0) + abs(at.gradient) + abs(y)
        if held is not None:
            rest[held & (abs(rest) <= 20 * _DEPENDENT * sizes)] = 0.0
        move = np.where(rest == 0, 0.0, -rest / split.curvature)
        if split.shape and not self._straight.any():
            move = split.shape._project(x + move) - x
        elif split.shape and split.shape.bounded:
            move = split.shape._farthest(-rest) - x
        else:
            move = np.clip(move, split.lower - x, split.upper - x)
        falls = np.where(np.isinf(move), -math.inf, move * (rest + split.curvature * move / 2))
        terms = [at.value, float(z @ at.u), float(y @ (x - split.kink))]
        for block in split.blocks:
            if block.conjugate.value:
                terms.append(-block.weight * block.conjugate.value(z[block.rows] / block.weight))
        size = sizes @ abs(x) + abs(z) @ abs(at.u) + abs(y) @ abs(split.kink) + sum(map(abs, terms))
        unit = (2 + math.sqrt(split.n)) * EPS
        hope = sum(terms) + falls[~self._straight].sum() - unit * size
        bound = hope + falls[self._straight].sum() - unit * (sizes @ abs(move * (rest != 0)))
        return float(bound) if bound < math.inf else -math.inf, float(hope)

    def _balance(self, pull: Vector, at: _Point) -> tuple[Vector, Vector]:
        """Return the slope of g's kinks that best cancels K'z, and the slope that is left."""
        split = self.split
        slope = pull + at.gradient
        wanted = -slope - split.curvature * (split.kink - at.x)
        y = np.clip(wanted, split.low, split.high)
        for term in split.norms:  # by Moreau's identity, a projection on the dual ball
            y[term.columns] = wanted[term.columns] - term.prox.at(wanted[term.columns], term.weight)
        return y, slope + y

    def _missed(self, rest: Vector, x: Vector) -> Mask:
        """Tell where the slope that is left meets neither curvature nor a bound close by."""
        reach = np.where(rest > 0, x - self.split.lower, self.split.upper - x)
        return self._straight & (rest != 0) & (reach > 1e-6 * (1 + abs(x)))

    def _overshoot(self, pull: Vector, at: _Point, held: Mask) -> float:
        """Return how many times too long K'z is for the norms in g."""
        split = self.split
        off = self._missed(self._balance(pull, at)[1], at.x) & ~held
        ends = np.where(pull < 0, split.high, split.low)
        ratios = [float(np.max(-pull / ends, initial=1.0, where=off & (ends != 0)))]
        for term in split.norms:
            if term.conjugate.gauge and off[term.columns].any():
                ratios.append(term.conjugate.gauge(pull[term.columns]) / term.weight)
        return max(ratios)

    def _into_domain(self, z: Vector, harder: float = 1.0) -> Vector:
        """Return a point near z where h* is finite."""
        z = np.clip(z, self._lower, self._upper)
        for block in self.split.blocks:
            centre, normal = np.zeros(1), block.conjugate.normal
            if normal is not None:
                z[block.rows] *= block.weight / (normal @ z[block.rows])
                centre = block.weight * normal / (normal @ normal)
            if (excess := block.gauge(z)) > 1:
                z[block.rows] = centre + (z[block.rows] - centre) * excess**-harder
        return z

    def _solved(self, z: Vector, held: Mask, target: Vector, u: Vector) -> tuple[Vector, float]:
        """Return a z with (K'z)[held] = target[held], and the error that this may hide."""
        if self._equations is None or not np.array_equal(self._equations.held, held):
            self._equations = _Equations(self.split, held, self._with_normal)
        equations = self._equations
        self.work += equations.cost
        side = equations.side(np.r_[target[held], [block.weight for block, _ in self._with_normal]])
        ends = side < math.inf, self._lower, self._upper, 60
        linear = held.all() and all(block.flat for block in self.split.blocks)
        push = self._push(z, u, side)
        if linear:  # ever longer pushes solve the dual, which is then a linear program
            z = nearest(z + push, equations.rows, side, *ends)
            with suppress(NoPoint):
                z = nearest(z + 1e3 * push, equations.rows, side, *ends)
        else:  # only keep the entries at an end from leaving it
            room = abs(np.where(push > 0, self._upper, self._lower) - z)
            z = nearest(z + push * (room <= 1e-9 * abs(z).max()), equations.rows, side, *ends)
        error = norm(equations.rows @ z - side) * equations.spread
        # An equation that was left out as dependent may yet be false.
        for block, normal in self._with_normal:
            missing = abs(float(normal @ z[block.rows]) - block.weight)
            error += missing if missing <= 1e-12 * block.weight else math.inf
        return z, (error + EPS * equations.condition * norm(z)) * (norm(u) + TINY)

    def _push(self, z: Vector, u: Vector, side: Vector) -> Vector:
        """Return a move along u, since moving z_i against u_i costs the bound u_i times as much."""
        push = np.zeros(z.size)
        for block in self.split.blocks:
            if block.flat:
                part = u[block.rows]
                push[block.rows] = part if block.conjugate.normal is None else part - part.max()
        if not push.any():
            return push
        small = np.sort(abs(push[push != 0]))[: 2 * side.size + 1][-1]
        return push * (10 * max(abs(z).max(), abs(side).max()) / small)


class _Equations:
    """The equations of a repair, in a basis where a small residual means a small error."""

    def __init__(
        self, split: Splitting, held: Mask, with_normal: list[tuple[Block, Vector]]
    ) -> None:
        self.held, columns = held, np.flatnonzero(held)
        hidden = sum(block.b.size for block in split.blocks if isinstance(block.A, LinearOperator))
        if not split.blocks or hidden * columns.size > _LARGEST_COPY:
            raise NoPoint
        normals = np.zeros((len(with_normal), split.size))
        for row, (block, normal) in zip(normals, with_normal):
            row[block.rows] = normal
        rows = stacked([stacked([columns_of(b.A, columns) for b in split.blocks]).T, normals])
        self.lengths = row_lengths(rows)
        self.lengths[self.lengths == 0] = 1.0
        self.rows: Matrix = sparse.diags_array(1 / self.lengths) @ rows
        self.cost = 20 + columns.size * min(1.0, columns.size / split.n)
        self.factor: Vector | None = None
        if sparse.issparse(rows) and math.prod(rows.shape) > 10 * _FEW**2:
            self.cost = 100
            self.condition = self.spread = 1e4  # not measured; a worse one stops the solver
            return
        self.rows = dense(self.rows)
        squares = np.linalg.eigvalsh(self.rows @ self.rows.T)
        if squares[0] > 1e-4:
            self.condition = self.spread = squares[0] ** -0.5
            return
        Q, R, order = qr(self.rows.T, mode="economic", pivoting=True)
        rank = np.count_nonzero(abs(R.diagonal()) > _DEPENDENT)
        if not rank:
            raise NoPoint
        self.rows, self.factor, self.order = Q[:, :rank].T, R[:rank, :rank], order[:rank]
        self.condition, self.spread = 1 / abs(R[rank - 1, rank - 1]), 1.0

    def side(self, target: Vector) -> Vector:
        """Return the right-hand side for `rows`."""
        target = target / self.lengths
        if self.factor is None:
            return target
        return solve_triangular(self.factor, target[self.order], trans="T")
