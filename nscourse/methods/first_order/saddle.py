"""The two proximal maps of the primal-dual method, and the lengths of its steps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from ..._inputs import Vector, as_positive
from ..._linalg import norm
from ...functions.maps import Map, stretch
from ...functions.splitting import Block, Splitting, joined

_SAFE = 0.99  # the square root of tau sigma ||K||^2


class Saddle:
    """Holds tau and sigma, which are numbers or one number for each entry of x and z."""

    def __init__(
        self,
        split: Splitting,
        x: Vector,
        tau: float | None,
        sigma: float | None,
        *,
        scaled: bool,
    ) -> None:
        self.split = split
        self._bounded = np.isfinite([split.lower, split.upper]).any()
        self._sloped, self._curved = split.slope.any(), split.curvature.any()
        self._kinked = (split.high - split.low).any() or split.high.any()
        self._fixed = tau is not None or sigma is not None
        self._columns, self._rows = np.ones(split.n), np.ones(split.size)
        if scaled and not self._fixed:
            self._equilibrate()
        size = self._norm() or 1.0
        if not self._fixed:
            weight = self._first_weight(x) if scaled else 1.0
            self._set(_SAFE / size / weight, _SAFE / size * weight)
            return
        tau = None if tau is None else as_positive(tau, "tau")
        sigma = None if sigma is None else as_positive(sigma, "sigma")
        partner = (_SAFE / size) ** 2 / (tau or sigma or 1.0)
        self._set(tau or partner, sigma or partner)

    def steps(self) -> dict[str, float]:
        """Return the steps before scaling, for the history."""
        return {"tau": self._tau, "sigma": self._sigma}

    def prox_g(self, x: Vector) -> Vector:
        """Return the prox of tau g. The parts that g lacks are skipped, for speed."""
        split = self.split
        if self._sloped:
            x = x - self._shift
        if self._curved:
            x = x * self._shrink
        if self._kinked:
            away = x - split.kink
            away -= np.minimum(np.maximum(away, self._low), self._high)
            x = split.kink + away
        for term in split.norms:
            kink, t = split.kink[term.columns], self._t[term.columns[0]]
            x[term.columns] = kink + term.prox.at(
                x[term.columns] - kink, term.weight * t
            )
        if self._bounded:
            x = np.minimum(np.maximum(x, split.lower), split.upper)
        return split.shape._project(x) if split.shape else x

    def prox_dual(self, z: Vector) -> Vector:
        """Return the prox of sigma h*."""
        return joined([self._prox_block(b, z[b.rows]) for b in self.split.blocks])

    def length(self, dx: Vector, dz: Vector) -> float:
        """Return the length of a step in the norm that the iteration contracts."""
        return math.sqrt(dx @ (dx / self.tau) + dz @ (dz / self.sigma))

    def balance(self, dx: Vector, dz: Vector) -> None:
        """Move tau / sigma halfway to where x and z travel equally far in that norm."""
        primal, dual = float(dx @ (dx / self.tau)), float(dz @ (dz / self.sigma))
        if self._fixed or not 0 < primal + dual < math.inf:
            return
        factor = (dual / primal) ** 0.25 if primal and dual else 10.0 if dual else 0.1
        factor = min(max(factor, 0.1), 10.0)
        if 1e-100 < self._tau / factor < 1e100:
            self._set(self._tau / factor, self._sigma * factor)

    def _prox_block(self, block: Block, z: Vector) -> Vector:
        w, (lower, upper, *_, normal) = block.weight, block.conjugate
        if block.prox is None or (block.flat and normal is None):
            return z.clip(w * lower, w * upper)
        sigma = self.sigma[block.rows if block.separable else block.rows.start]
        if block.prox.squares:
            return z / (1 + sigma / (2 * w * block.prox.squares))
        return z - sigma * block.prox.at(z / sigma, w / sigma)  # Moreau's identity

    def _set(self, tau: float, sigma: float) -> None:
        self._tau, self._sigma = tau, sigma
        self.tau, self.sigma = tau * self._columns**2, sigma * self._rows**2
        self._shift = self.tau * self.split.slope
        self._shrink = 1 / (1 + self.tau * self.split.curvature)
        self._t = self.tau * self._shrink
        self._low, self._high = self._t * self.split.low, self._t * self.split.high

    def _equilibrate(self) -> None:
        """Scale the rows and columns of K towards equal lengths, where a prox allows."""
        split = self.split
        squares = [_squares(block.A) for block in split.blocks]
        together = [slice(None)] if split.shape else [g.columns for g in split.norms]
        joint = [block.rows for block in split.blocks if not block.separable]
        for _ in range(3 if squares else 0):
            across = sum(
                S.T @ self._rows[b.rows] ** 2 for S, b in zip(squares, split.blocks)
            )
            self._columns = _inverse_root(across, together)
            self._rows = _inverse_root(
                joined([S @ self._columns**2 for S in squares]), joint
            )

    def _norm(self) -> float:
        """Return the norm of K, as scaled."""
        split, rows, columns = self.split, self._rows, self._columns
        if not split.size:
            return 0.0
        times = lambda v: rows * joined([b.A @ (columns * v) for b in split.blocks])
        transposed = lambda z: columns * split.backward(rows * z)
        K = LinearOperator(
            (split.size, split.n),
            lambda v: times(v.ravel()),
            lambda z: transposed(z.ravel()),
            dtype=float,
        )
        return stretch(K, accuracy=0.1)[1]

    def _first_weight(self, x: Vector) -> float:
        """Guess how far z must go for each unit that x must, from the slopes at x."""
        split = self.split
        if not split.size:
            return 1.0
        slope = split.plain_oracle(x)[1] + split.high
        dual = norm(split.slopes(x) / self._rows) or norm(self._columns * slope)
        primal = norm(self._rows * split.forward(x)) + 1e-3 * norm(x / self._columns)
        weight = dual / primal if primal else 1.0
        return weight if 0 < weight < math.inf else 1.0


def _squares(A: Map) -> Map:
    """Return the squares of the entries. An operator's are taken to be all alike."""
    if not isinstance(A, LinearOperator):
        return A * A
    rows, columns = A.shape
    square = stretch(A, accuracy=0.1)[1] ** 2 / max(rows, columns)
    return aslinearoperator(np.ones((rows, 1))) @ aslinearoperator(
        np.full((1, columns), square)
    )


def _inverse_root(squares: Any, together: list[Any]) -> Vector:
    """Return 1 / length, equal within each part of `together`; no length counts as typical."""
    for part in together:
        squares[part] = squares[part].mean()
    positive = squares > 0
    return (
        np.where(positive, squares, squares[positive].mean() if positive.any() else 1)
        ** -0.5
    )
