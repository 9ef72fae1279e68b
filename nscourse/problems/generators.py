"""Seeded random problems.

The convex ones are built backwards from their optimality condition: choose a minimiser and
the multipliers that prove it one, then bend random data until 0 is a subgradient there.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .._inputs import Vector, as_count
from ..sets import Simplex
from .duals import Assignment, SetCovering
from .problem import Answer, Problem, frozen, overflow_to_inf
from .tours import TravellingSalesman


def l1_regression(m: int = 500, n: int = 100, *, seed: int = 0, unscaled: bool = False) -> Problem:
    """Return ||Ax - b||_1 for a random m by n matrix, with its optimum planted.

    With `unscaled`, the sizes of the columns range from 0.01 to 100, as in a table of raw
    measurements. The start is 0, and ``data`` holds A and b.

    Examples
    --------
    >>> problem = l1_regression(50, 5, seed=1)
    >>> bool(np.isclose(problem(problem.x_star)[0], problem.f_star))
    True
    """
    rng = _tall(m, n, seed)
    residual = rng.standard_normal(m)
    multipliers = np.sign(residual)
    exact = rng.choice(m, n, replace=False)
    residual[exact], multipliers[exact] = 0, rng.uniform(-1, 1, n)
    A, b, x_star = _plant(rng, n, multipliers, residual, unscaled)

    def oracle(x: Vector) -> Answer:
        r = A @ x - b
        return np.abs(r).sum(), np.sign(r) @ A

    return _planted("l1 regression", oracle, np.abs(residual).sum(), x_star, A=A, b=b)


def linf_regression(m: int = 200, n: int = 20, *, seed: int = 0, unscaled: bool = False) -> Problem:
    """Return ||Ax - b||_inf for a random m by n matrix, with a planted optimum of 1.

    `unscaled`, the start and ``data`` are as for `l1_regression`.
    """
    rng = _tall(m, n, seed)
    residual = rng.uniform(-1, 1, m)
    weights = _weights(rng, m, n + 1)
    residual = np.where(weights > 0, np.sign(residual), residual)
    A, b, x_star = _plant(rng, n, weights * residual, residual, unscaled)

    def oracle(x: Vector) -> Answer:
        r = A @ x - b
        i = np.abs(r).argmax()
        return abs(r[i]), np.sign(r[i]) * A[i]

    return _planted("l-infinity regression", oracle, 1, x_star, A=A, b=b)


def max_affine(m: int = 100, n: int = 20, *, seed: int = 0) -> Problem:
    """Return max(Ax + b) with m random pieces, n + 1 of which meet at the optimum, 1.

    The start is 0, and ``data`` holds A and b.
    """
    rng = _tall(m, n, seed)
    weights = _weights(rng, m, n + 1)
    heights = 1 - np.where(weights > 0, 0, rng.exponential(size=m))
    A, minus_b, x_star = _plant(rng, n, weights, heights, unscaled=False)
    b = -minus_b
    return _planted("max-affine", _max_affine(A, b), 1, x_star, A=A, b=b)


def max_quadratics(m: int = 10, n: int = 20, *, seed: int = 0) -> Problem:
    """Return the maximum of m convex quadratics, about half of them active at the optimum, 1.

    Piece i is x'Q[i]x / 2 + q[i]'x + c[i]. The start is 0, and ``data`` holds Q, q and c.
    """
    m, n = as_count(m, "m"), as_count(n, "n")
    rng = np.random.default_rng(seed)
    weights = _weights(rng, m, min(m // 2, n) + 1)
    heights = 1 - np.where(weights > 0, 0, rng.exponential(size=m))
    slopes = _orthogonal_to(weights, rng.standard_normal((m, n)))
    roots = rng.standard_normal((m, n, n))
    Q = roots @ roots.transpose(0, 2, 1) / n
    x_star = rng.standard_normal(n)
    q = slopes - Q @ x_star
    c = heights - (Q @ x_star / 2 + q) @ x_star

    def oracle(x: Vector) -> Answer:
        Qx = Q @ x
        values = (Qx / 2 + q) @ x + c
        i = values.argmax()
        return values[i], Qx[i] + q[i]

    return _planted("max of quadratics", oracle, 1, x_star, Q=Q, q=q, c=c)


def largest_eigenvalue(
    size: int = 20, n: int = 10, *, multiplicity: int = 3, seed: int = 0
) -> Problem:
    """Return the largest eigenvalue of C + sum x[i] A[i], for symmetric size by size matrices.

    At the planted optimum it is 1, with the given multiplicity; from 2 up that makes a kink.
    The start is 0, and ``data`` holds A and C.
    """
    size, n, multiplicity = (
        as_count(size, "size"),
        as_count(n, "n"),
        as_count(multiplicity, "multiplicity"),
    )
    if multiplicity > size:
        raise ValueError(f"multiplicity is {multiplicity}, but it cannot exceed size, {size}.")
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((size, size)))[0]
    weights = _weights(rng, size, multiplicity)
    spectrum = 1 - np.where(weights > 0, 0, rng.uniform(0.2, 2, size))
    noise = rng.standard_normal((n, size, size))
    symmetric = (noise + noise.transpose(0, 2, 1)).reshape(n, -1) / np.sqrt(2 * size)
    certificate = (basis * weights) @ basis.T
    A = _orthogonal_to(certificate.ravel(), symmetric.T).T.reshape(n, size, size)
    x_star = rng.standard_normal(n)
    C = (basis * spectrum) @ basis.T - np.tensordot(x_star, A, 1)

    def oracle(x: Vector) -> Answer:
        matrix = C + np.tensordot(x, A, 1)
        if not np.isfinite(matrix).all():
            return np.nan, np.full(n, np.nan)
        values, vectors = np.linalg.eigh(matrix)
        return values[-1], A @ vectors[:, -1] @ vectors[:, -1]

    return _planted("largest eigenvalue", oracle, 1, x_star, A=A, C=C)


def matrix_game(m: int = 30, n: int = 50, *, seed: int = 0) -> Problem:
    """Return max(Ax) over the simplex: the worst loss of a mixed strategy x.

    The payoffs are uniform on [-1, 1], and HiGHS finds the game's value. The start is the
    uniform strategy, and ``data`` holds A.
    """
    m, n = as_count(m, "m"), as_count(n, "n")
    A = frozen(np.random.default_rng(seed).uniform(-1, 1, (m, n)))
    # With payoffs made positive, x / (value + 2) solves a packing problem.
    scaled = linprog(-np.ones(n), A_ub=A + 2, b_ub=np.ones(m)).x
    x_star = scaled / scaled.sum()
    oracle = overflow_to_inf(_max_affine(A, np.zeros(m)))
    value = (A @ x_star).max()
    return Problem("matrix game", oracle, np.full(n, 1 / n), value, Simplex(), x_star, {"A": A})


def random_set_covering(
    rows: int = 200, columns: int = 1000, *, density: float = 0.02, seed: int = 0
) -> SetCovering:
    """Return an instance with costs from 1 to 100 and every row covered at least twice.

    Examples
    --------
    >>> instance = random_set_covering(20, 50, density=0.1)
    >>> instance.dual(f_star=-instance.lp_bound()).n
    20
    """
    rows = as_count(rows, "rows")
    columns = as_count(columns, "columns", 2)
    if not 0 <= density <= 1:
        raise ValueError(f"density is the share of ones, from 0 to 1; got {density!r}.")
    rng = np.random.default_rng(seed)
    counts = np.maximum(rng.binomial(columns, density, rows), 2)
    indices = np.concatenate([rng.choice(columns, count, replace=False) for count in counts])
    entries = np.ones(indices.size), indices, np.append(0, counts.cumsum())
    cover = sparse.csr_array(entries, shape=(rows, columns))
    return SetCovering(rng.integers(1, 101, columns), cover, "random set covering")


def random_assignment(agents: int = 5, jobs: int = 100, *, seed: int = 0) -> Assignment:
    """Return a feasible instance of the hard kind, where the cheap choices are the heavy ones."""
    agents, jobs = as_count(agents, "agents"), as_count(jobs, "jobs")
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 101, (agents, jobs))
    costs = 111 - weights + rng.integers(-10, 11, (agents, jobs))
    # Leave room for giving every job to the agent for whom it is lightest.
    lightest = np.bincount(weights.argmin(axis=0), weights.min(axis=0), agents)
    capacities = np.maximum(np.floor(0.8 * weights.sum(axis=1) / agents), lightest)
    return Assignment(costs, weights, capacities, "random assignment")


def random_cities(n: int = 50, *, seed: int = 0) -> TravellingSalesman:
    """Return n cities, uniform on a square of side 1000, with straight-line distances."""
    n = as_count(n, "n", 3)
    points = np.random.default_rng(seed).uniform(0, 1000, (n, 2))
    return TravellingSalesman.from_points(points, "random cities")


def _tall(m: int, n: int, seed: int) -> np.random.Generator:
    m, n = as_count(m, "m"), as_count(n, "n")
    if m <= n:
        raise ValueError(f"There must be more rows than variables: m is {m} and n is {n}.")
    return np.random.default_rng(seed)


def _weights(rng: np.random.Generator, size: int, active: int) -> Vector:
    """Draw a point of the simplex with `active` positive entries."""
    weights = np.zeros(size)
    weights[rng.choice(size, active, replace=False)] = rng.uniform(0.2, 1, active)
    return weights / weights.sum()


def _orthogonal_to(y: Vector, A: Vector) -> Vector:
    """Return the nearest matrix to A with A'y = 0."""
    return A - np.outer(y, y @ A) / (y @ y)


def _plant(
    rng: np.random.Generator, n: int, multipliers: Vector, residual: Vector, unscaled: bool
) -> tuple[Vector, Vector, Vector]:
    """Draw A, b and x with A'multipliers = 0 and Ax - b = residual."""
    A = _orthogonal_to(multipliers, rng.standard_normal((residual.size, n)))
    x_star = rng.standard_normal(n)
    units = rng.permutation(np.logspace(-2, 2, n)) if unscaled else 1.0
    return A * units, A @ x_star - residual, x_star / units


def _max_affine(A: Vector, b: Vector) -> Callable[[Vector], Answer]:
    def oracle(x: Vector) -> Answer:
        values = A @ x + b
        i = values.argmax()
        return values[i], A[i]

    return oracle


def _planted(
    name: str, oracle: Callable[[Vector], Answer], f_star: float, x_star: Vector, **data: Vector
) -> Problem:
    for array in data.values():
        array.flags.writeable = False
    return Problem(name, overflow_to_inf(oracle), np.zeros(x_star.size), f_star, None, x_star, data)
