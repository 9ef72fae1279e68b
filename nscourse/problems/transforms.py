"""The same problem in other coordinates and other units."""

from __future__ import annotations

import numpy as np

from .._inputs import Vector, as_positive
from .._linalg import dense
from ..sets import Ball, Box, FeasibleSet, Halfspace, Polyhedron
from ..sets.two_sided import between
from .problem import Answer, Problem, overflow_to_inf


def transformed(
    problem: Problem,
    *,
    rotate: bool = False,
    shift: float = 0.0,
    x_scale: float = 1.0,
    f_scale: float = 1.0,
    f_shift: float = 0.0,
    seed: int = 0,
) -> Problem:
    """Rotate, shift and rescale a problem, to see whether a method depends on its form.

    The new variable is y = x_scale (Qx + c), and the new function has the value
    f_scale f(x) + f_shift there. The start, the optimum and the constraint move with it.

    Parameters
    ----------
    problem : Problem
    rotate : bool
        Whether Q is a random orthogonal matrix (dense, n by n) or the identity.
    shift : float
        The length of c, whose direction is random.
    x_scale, f_scale : float
        Positive factors.
    f_shift : float
    seed : int

    Notes
    -----
    A box, a ball, a half-space or a polyhedron stays one of its kind, except that a rotated
    box, like a moved simplex, becomes a general set that can only be projected on. A method
    that needs a `Box` will refuse it.

    Examples
    --------
    >>> from nscourse.problems import classic
    >>> moved = transformed(classic()[2], rotate=True, x_scale=1e4, f_scale=10, f_shift=1)
    >>> moved.f_star, round(moved(moved.x0)[0], 9)
    (-29.0, 61.0)
    """
    x_scale, f_scale = as_positive(x_scale, "x_scale"), as_positive(f_scale, "f_scale")
    if not np.isfinite([shift, f_shift]).all():
        raise ValueError(f"shift and f_shift must be finite; got {shift!r} and {f_shift!r}.")
    rng = np.random.default_rng(seed)
    direction = rng.standard_normal(problem.n)
    move = _Similarity(
        _random_rotation(rng, problem.n) if rotate else None,
        shift * direction / np.linalg.norm(direction),
        x_scale,
    )

    def oracle(y: Vector) -> Answer:
        value, slope = problem.oracle(move.backward(y))
        return f_scale * value + f_shift, f_scale / x_scale * move.turn(np.asarray(slope))

    return Problem(
        f"{problem.name}, transformed",
        overflow_to_inf(oracle),
        move.forward(problem.x0),
        None if problem.f_star is None else f_scale * problem.f_star + f_shift,
        _image(problem.constraint, move),
        None if problem.x_star is None else move.forward(problem.x_star),
    )


def _random_rotation(rng: np.random.Generator, n: int) -> Vector:
    Q, R = np.linalg.qr(rng.standard_normal((n, n)))
    return Q * np.sign(np.diag(R))


class _Similarity:
    """The map x -> scale (Qx + offset), where None stands for Q = I."""

    def __init__(self, Q: Vector | None, offset: Vector, scale: float) -> None:
        self.Q, self.offset, self.scale = Q, offset, scale

    def turn(self, d: Vector) -> Vector:
        return d if self.Q is None else self.Q @ d

    def turn_back(self, d: Vector) -> Vector:
        return d if self.Q is None else d @ self.Q

    def forward(self, x: Vector) -> Vector:
        return self.scale * (self.turn(np.broadcast_to(x, self.offset.shape)) + self.offset)

    def backward(self, y: Vector) -> Vector:
        return self.turn_back(y / self.scale - self.offset)


class _MovedSet(FeasibleSet):
    """The image of a set. A similarity scales all distances alike, so nearest points carry over."""

    def __init__(self, original: FeasibleSet, move: _Similarity) -> None:
        self.original, self.move = original, move
        self.dim, self.bounded = move.offset.size, original.bounded

    def __repr__(self) -> str:
        return f"<{self.original!r}, transformed>"

    def diameter(self, n: int) -> float:
        return self.move.scale * self.original.diameter(n)

    def _project(self, x: Vector) -> Vector:
        return self.move.forward(self.original.project(self.move.backward(x)))

    def _farthest(self, d: Vector) -> Vector:
        return self.move.forward(self.original.farthest(self.move.turn_back(d)))

    def _normal_part(self, x: Vector, d: Vector, tol: float) -> Vector:
        move = self.move
        part = self.original._normal_part(move.backward(x), move.turn_back(d), tol / move.scale)
        return move.turn(part)


def _image(constraint: FeasibleSet | None, move: _Similarity) -> FeasibleSet | None:
    if constraint is None or (move.Q is None and move.scale == 1 and not move.offset.any()):
        return constraint
    if isinstance(constraint, Box) and move.Q is None:
        return Box(move.forward(constraint.lower), move.forward(constraint.upper))
    if isinstance(constraint, Ball):
        return Ball(move.forward(constraint.center), move.scale * constraint.radius)
    if isinstance(constraint, Halfspace):
        normal = move.turn(constraint.a)
        return Halfspace(normal, move.scale * (constraint.b + float(normal @ move.offset)))
    if isinstance(constraint, Polyhedron):
        n = move.offset.size
        A, b, equal, lower, upper = constraint._linear(n)
        normals = move.turn(np.vstack([dense(A), -np.eye(n), np.eye(n)]).T).T
        heights = move.scale * (np.r_[b, -lower, upper] + normals @ move.offset)
        equal = np.r_[equal, np.zeros(2 * n, bool)]
        return between(normals, np.where(equal, heights, -np.inf), heights)
    return _MovedSet(constraint, move)
