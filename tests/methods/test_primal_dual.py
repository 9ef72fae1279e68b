"""The method `primal-dual`, against cvxpy and against the iteration written out."""

import cvxpy as cp
import numpy as np
import pytest
from compositions import random_atom
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import nscourse as ns
from nscourse.functions.duality import Dual

RNG = np.random.default_rng(0)
A, b, ROWS = RNG.normal(size=(30, 6)), RNG.normal(size=30), RNG.normal(size=(4, 6))
SETS = [
    (None, lambda v: []),
    (None, lambda v: []),
    (ns.Box(0.05, 0.7), lambda v: [v >= 0.05, v <= 0.7]),
    (ns.Box(0, np.inf), lambda v: [v >= 0]),
    (ns.Ball(0, 0.8), lambda v: [cp.norm2(v) <= 0.8]),
    (ns.Ball(1, 50), lambda v: [cp.norm2(v - 1) <= 50]),
    (ns.Simplex(), lambda v: [v >= 0, cp.sum(v) == 1]),
    (ns.Halfspace(ROWS[0], -1), lambda v: [ROWS[0] @ v <= -1]),
    (
        ns.Polyhedron(ROWS[:3], -0.2, ROWS[3], 1, upper=3),
        lambda v: [ROWS[:3] @ v <= -0.2, ROWS[3] @ v == 1, v <= 3],
    ),
]


def random_problem(seed):
    """Return a sum of atoms under maps of every kind, a set, and the optimum by cvxpy."""
    rng, v = np.random.default_rng(seed), cp.Variable(6)
    f, twin = 0, 0
    for _ in range(rng.integers(1, 5)):
        atom, term, _ = random_atom(rng)
        maps = [rng.normal(size=(6, 6)), np.eye(6), np.diag(rng.integers(-2, 3, 6)), -2 * np.eye(6)]
        M, shift, weight = (
            maps[rng.integers(4)],
            rng.normal(size=6) * rng.integers(2),
            3 ** rng.normal(),
        )
        form = [np.array, sparse.csr_array, np.array, aslinearoperator][rng.integers(4)]
        f, twin = (
            f + weight * atom.compose(form(1.0 * M), shift),
            twin + weight * term(M @ v + shift),
        )
    constraint, rules = SETS[rng.integers(len(SETS))]
    return f, constraint, cp.Problem(cp.Minimize(twin), rules(v)).solve("CLARABEL")


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_random_sums_are_solved_with_a_true_gap(seed):
    f, constraint, best = random_problem(seed)
    res = ns.minimize(f, np.ones(6), "primal-dual", constraint, max_calls=16_000)
    if best < -1e5:
        assert not res.success and res.lower_bound == -np.inf
        return
    ceiling = best + 1e-7 * (1 + abs(best))
    assert res.success and res.lower_bound <= ceiling and res.fun == f(res.x)
    assert res.fun == pytest.approx(best, rel=2e-6, abs=2e-6)
    assert constraint is None or constraint.contains(res.x)
    dual, rng = Dual.of(f, 6, constraint), np.random.default_rng(seed)
    for x in res.x + rng.normal(size=(3, 6)) * [[1e-3], [0.1], [10]]:
        assert dual.bound([x, res.x], [0.7, 0.3], x) <= ceiling


def test_fixed_steps_give_the_textbook_iteration():
    y, D = np.repeat([0.0, 1, 0.3], 4) + 0.1 * b[:12], np.diff(np.eye(12), axis=0)
    f = ns.SumSquares().compose(np.eye(12), -y) / 2 + 0.2 * ns.Norm1().compose(D)
    x, z, iterates = np.zeros(12), np.zeros(11), []
    for _ in range(20):
        iterates.append(x)
        x_new = (x - 0.3 * D.T @ z + 0.3 * y) / 1.3
        x, z = x_new, np.clip(z + 0.8 * D @ (2 * x_new - x), -0.2, 0.2)
    options = {"tau": 0.3, "sigma": 0.8, "max_calls": 20, "keep_iterates": True}
    res = ns.minimize(f, np.zeros(12), "primal-dual", **options)
    assert_allclose(res.history.x, iterates, atol=1e-14)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_the_defaults_do_not_mind_the_units(unit):
    v = cp.Variable(6)
    best = cp.Problem(cp.Minimize(cp.norm1(A @ v - b))).solve("CLARABEL")
    f = ns.Norm1().compose(A * unit ** np.linspace(-1, 1, 6), -b * unit) / unit
    res = ns.minimize(f, np.zeros(6), "primal-dual")
    assert res.success and res.nfev < 3000 and res.fun == pytest.approx(best, rel=2e-6)


def test_huber_regression():
    v = cp.Variable(6)
    best = cp.Problem(cp.Minimize(cp.sum(cp.huber(A @ v - b, 0.5)))).solve("CLARABEL")
    for method in ("primal-dual", "proximal-gradient"):
        res = ns.minimize(ns.Norm1().compose(A, -b).smoothed(0.5), np.zeros(6), method)
        assert res.success and res.lower_bound <= best + 1e-7 and res.fun <= best + 1e-4


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (ns.Norm1() + ns.Max(ns.Norm2(), 1), {}, r"Max\(Norm2\(\), 1\) has no prox"),
        (ns.Norm1() + ns.Norm2() ** 3, {}, r"t \*\* 3\) has no prox"),
        (ns.Norm1() + ns.Norm2().oracle, {}, "callable oracle> has no prox"),
        (ns.Norm1().oracle, {}, "built from the atoms"),
        (ns.Norm1(), {"tau": -1}, "tau must be positive"),
        (ns.Norm1(), {"restart": "no"}, "True or False"),
    ],
)
def test_errors_name_the_term(f, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ns.minimize(f, np.ones(2), "primal-dual", **options)


def test_an_operator_is_scaled_against_the_rows_of_a_constraint():
    f = ns.Norm2().compose(aslinearoperator(1e4 * A), b)
    res = ns.minimize(f, np.zeros(6), "primal-dual", ns.Halfspace(ROWS[0], -1e-3), max_calls=1000)
    v = cp.Variable(6)
    least = cp.Problem(cp.Minimize(cp.norm(A @ v + b)), [ROWS[0] @ v <= -10]).solve("CLARABEL")
    assert res.success and res.fun == pytest.approx(least, rel=1e-5)
