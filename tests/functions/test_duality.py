"""The bound from a dual point: never above f*, and tight from a good point."""

import numpy as np
import pytest

import nscourse as ns
from nscourse.functions.duality import Dual

K = np.arange(30.0)
Y = 12 + 0.1 * K + 0.2 * np.sin(7 * K)
COLUMNS = {
    "julian days": [np.ones(30), 2460000 + K],
    "unix time": [np.ones(30), 1.7e9 + 3600 * K],
    "units": [np.full(30, 1e-9), 1e9 * K],
    "collinear": [1 + 1e-7 * K, 1 - 1e-7 * K],
    "dependent": [np.ones(30), 45300 + K, K, np.zeros(30)],
}


@pytest.mark.parametrize("atom", [ns.Norm1(), ns.Pinball(0.8), ns.NormInf(), ns.Norm2()])
@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("box", [None, ns.Box(-1e17, 1e17)])
def test_a_line_through_untidy_columns(atom, name, box):
    tidy = np.c_[np.ones(30), K / 30]
    best = ns.minimize(atom.compose(tidy, -Y), [0, 0], "level", ns.Box(-20, 20), tol=1e-9)
    A = np.transpose(COLUMNS[name])
    units = np.maximum(abs(A).max(axis=0), 1e-300)
    solution = np.linalg.lstsq(A / units, tidy @ best.x, rcond=1e-12)[0] / np.where(
        A.any(axis=0), units, np.inf
    )
    dual = Dual.of(atom.compose(A, -Y), solution.size, box)
    for x in (0 * solution, 0.9 * solution, solution):
        bound = dual.bound([x], [1.0], x)
        assert bound <= best.fun
    assert bound >= best.fun - 1e-6 * (1 + best.fun)


def test_a_function_that_falls_for_ever_has_no_bound():
    x = np.ones(2)
    for f in (
        ns.Norm1() + ns.Affine([1 + 1e-9, 0]),
        ns.Norm1().compose([[1, 1], [2, 2]]) + ns.Affine([1, 1 + 1e-9]),
        ns.MaxAffine([[1, 0], [1e-6, 1], [1e-6, -1]]),
    ):
        assert Dual.of(f, 2, None).bound([x, -x], [0.5, 0.5], x) == -np.inf


@pytest.mark.parametrize("seed", range(5))
def test_a_nearly_singular_quadratic(seed):
    rng = np.random.default_rng(seed)
    v = rng.integers(-999, 999, 3).astype(float)
    Q = 2.0**20 * np.outer(v, v) + np.eye(3)  # whole numbers, so that f* is known exactly
    q, x = np.cross(v, rng.integers(1, 9, 3)), np.zeros(3)
    bound = Dual.of(ns.Quadratic(Q, q), 3, None).bound([x], [1.0], x)
    assert -0.51 * q @ q <= bound <= -q @ q / 2


def test_no_dual_without_a_formula():
    for f in (ns.Norm1().oracle, ns.Norm1().oracle + ns.Norm2(), ns.Max(ns.Norm1(), 1)):
        assert Dual.of(f, 2, None) is None


def test_the_hardest_pull_on_a_long_dual_point_does_not_overflow():
    dual = Dual.of(ns.Norm2().compose([[1, 2], [3, 4]]), 2, None)
    assert not dual._into_domain(np.array([3e3, 4e3]), harder=128.0).any()
