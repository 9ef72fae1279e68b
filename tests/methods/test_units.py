"""The defaults that find their own scale."""

import numpy as np
import pytest

import nscourse as ns
from nscourse import problems

MAXQUAD = next(problem for problem in problems.classic() if problem.name == "MAXQUAD")


@pytest.mark.parametrize("method", ["target-level", "deflected", "dual-averaging"])
@pytest.mark.parametrize("problem", [MAXQUAD, problems.l1_regression(30, 5)], ids=["ones", "zero"])
def test_the_run_is_the_same_in_any_units(method, problem):
    # Powers of 2 change no rounding.
    scaled = problems.transformed(problem, x_scale=2.0**-20, f_scale=2.0**30)
    ours, theirs = (ns.minimize(p, p.x0, method, max_calls=100).history for p in (problem, scaled))
    np.testing.assert_allclose(theirs.fun, 2.0**30 * ours.fun, rtol=1e-9)


@pytest.mark.parametrize("method", ["target-level", "deflected"])
@pytest.mark.parametrize("problem", [MAXQUAD, problems.l1_regression(500, 100)], ids=["mq", "l1"])
def test_a_target_level_does_not_stall(method, problem):
    def enough(so_far):
        if problem.gap(so_far.fun) <= 1e-4:
            raise StopIteration

    res = ns.minimize(problem, problem.x0, method, max_calls=10_000, callback=enough)
    assert res.status == ns.Status.CALLBACK


def test_dual_averaging_leaves_its_start_on_raw_data():
    data = problems.engel()
    f = ns.Pinball(0.9).compose(-np.c_[np.ones(235), data.X], data.y)
    assert ns.minimize(f, [0, 0], "dual-averaging").fun < 1.07 * 3391.98


@pytest.mark.parametrize(
    "method", ["dual-averaging", "mirror-descent", "target-level", "deflected"]
)
@pytest.mark.parametrize("side", [1e6, 1e15])
def test_a_date_column_in_a_vast_box_is_no_false_success(method, side):
    k = np.arange(30.0)
    y = 12 + 0.1 * k + 0.2 * np.sin(7 * k)
    f = ns.Norm1().compose(np.c_[np.ones(30), 2460000 + k], -y)
    res = ns.minimize(f, [np.median(y), 0], method, ns.Box(-side, side), max_calls=300)
    assert res.status == ns.Status.BUDGET and res.lower_bound <= 3.751774  # by linear programming


@pytest.mark.parametrize("constant", [1e6, -1e6, 1e10])
def test_a_constant_in_f_does_not_throw_dual_averaging_far_away(constant):
    f = ns.Norm1().compose(np.eye(3), [-1, 2, -3])
    assert f(ns.minimize(f + constant, np.zeros(3), "dual-averaging", max_calls=300).x) < 0.3
