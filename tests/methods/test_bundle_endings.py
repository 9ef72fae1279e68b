"""The bundle method says truthfully why it stopped, in any units."""

import math
from dataclasses import replace

import numpy as np
import pytest

import nscourse as ns
from nscourse import problems
from nscourse.methods.running.protocol import Status

CLASSIC = {problem.name: problem for problem in problems.classic()}


def kink(at=0.0, slope=1.0, plus=0.0):
    """Return the oracle of plus + sum(slope |x - at|), whose subgradient is never zero."""
    return lambda x: (plus + np.sum(slope * np.abs(x - at)), np.where(x >= at, 1.0, -1.0) * slope)


@pytest.mark.parametrize("mu", [None, 1e-16, 1e-8, 1.0])
def test_a_tiny_mu_does_not_stop_at_the_start(mu):
    res = ns.minimize(kink(), 10.0, mu=mu)
    assert res.success and res.fun <= 1e-6


def test_a_huge_mu_is_not_mistaken_for_convergence():
    assert ns.minimize(kink(), 10.0, mu=1e8, max_calls=50).status == Status.BUDGET


@pytest.mark.parametrize(
    ("oracle", "x0", "f_star"),
    [
        (kink(), [1e12, -3e11], 0),
        (kink(at=1e9), [0, 0], 0),
        (kink(at=1e6, slope=1e-9), [0], 0),
        (kink(at=1e6, plus=1e9), [0, 0], 1e9),
        (kink(at=1e14, plus=1e17), [0], 1e17),
        (kink(at=np.array([0, 1e8]), slope=np.array([1, 1e-8])), [1, 0], 0),
        (kink(), [0, 0], 0),
    ],
)
def test_extreme_units_and_starts(oracle, x0, f_star):
    allowed = 1e-6 * (1 + f_star)
    res = ns.minimize(oracle, x0)
    assert res.success and res.fun - f_star <= allowed
    textbook = ns.minimize(oracle, x0, mu=1, max_calls=30)
    assert not textbook.success or textbook.fun - f_star <= allowed


@pytest.mark.parametrize(
    "form",
    [
        {"x_scale": 1e4, "f_scale": 1e-4},
        {"x_scale": 1e-4, "f_scale": 1e4},
        {"rotate": True, "shift": 1e3},
        {"f_shift": 1e6},
    ],
)
@pytest.mark.parametrize("name", ["CB3", "Mifflin1", "Wolfe", "MAXQUAD", "L1HILB"])
def test_success_is_true_in_other_units(name, form):
    problem = problems.transformed(CLASSIC[name], **form)
    res = ns.minimize(problem, problem.x0)
    assert res.success and problem.gap(res.fun) <= 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_cuts_from_values_near_1e27_do_no_harm(seed):
    rng, wolfe = np.random.default_rng(seed), CLASSIC["Wolfe"]
    normal = rng.standard_normal(2)
    constraint = ns.Box(-1e3, 1e3) if seed % 2 else ns.Halfspace(normal, normal @ wolfe.x_star)
    problem = replace(wolfe, x0=[-1e3, 1e3 * rng.standard_normal()])
    res = ns.minimize(problem, problem.x0, constraint=constraint)
    assert res.success and problem.gap(res.fun) <= 1e-5
    assert res.lower_bound <= -8


@pytest.mark.parametrize("constraint", [None, ns.Box(0), ns.Halfspace([0, 1], 3)])
@pytest.mark.parametrize(
    "f",
    [
        ns.Affine([-1, 0], 0),
        ns.Norm1().compose([[0.3, -1]], [1]) + ns.Affine([-0.4, 0], 0),
        ns.Quadratic(np.diag([0, 2]), [-1, 0], 0),
    ],
)
def test_unbounded(f, constraint):
    res = ns.minimize(f, [0, 1], constraint=constraint)
    assert res.status == Status.UNBOUNDED and "unbounded" in res.message


@pytest.mark.parametrize("mu", [None, 1.0])
@pytest.mark.parametrize("oracle", [lambda x: (-x @ x, -2 * x), lambda x: (x @ x, -2 * x)])
def test_contradicted_convexity(oracle, mu):
    res = ns.minimize(oracle, [1, 2], mu=mu)
    assert res.status == Status.NOT_CONVEX and "call 2" in res.message


def test_single_precision_is_not_mistaken_for_nonconvexity():
    problem = CLASSIC["Rosen-Suzuki"]
    res = ns.minimize(lambda x: tuple(map(np.float32, problem(x))), problem.x0, tol=1e-5)
    assert res.success and problem.gap(res.fun) <= 1e-4


def test_no_tolerance_ends_in_a_stall_at_the_optimum():
    problem = CLASSIC["QL"]
    res = ns.minimize(problem, problem.x0, tol=0)
    assert res.status == Status.STALLED and "floating point" in res.message
    assert problem.gap(res.fun) <= 1e-13


@pytest.mark.parametrize(("x0", "mu"), [(-5000.0, None), (-3.0, 1e-4)])
def test_an_overflow_shortens_the_step(x0, mu):
    tried = []

    def oracle(x):
        tried.append(x[0])
        return math.exp(x[0]) - x[0], [math.exp(x[0]) - 1]

    res = ns.minimize(oracle, x0, mu=mu)
    assert max(tried) > 710
    assert res.success and res.fun <= 1 + 1e-5
    assert res.info["weights"].shape == (len(tried),)


def test_one_call_and_one_point():
    res = ns.minimize(kink(), [1, 2], max_calls=1)
    assert res.status == Status.BUDGET and res.info["weights"].tolist() == [1]
    res = ns.minimize(kink(), [1, 2], constraint=ns.Box(3, 3))
    assert res.success and res.nfev == 1 and 6 - 1e-12 < res.lower_bound <= 6


@pytest.mark.parametrize("seed", range(4))
def test_a_start_at_a_smooth_minimiser_is_a_success(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(12, 3)), rng.normal(size=12)
    x, (least,), *_ = np.linalg.lstsq(A, b, rcond=None)
    res = ns.minimize(ns.SumSquares().compose(A, -b).oracle, x)
    assert res.success and res.fun == pytest.approx(least)


def test_a_logistic_fit_to_separable_data_is_proved_by_its_floor():
    A = np.abs(np.random.default_rng(0).normal(size=(30, 4)))
    res = ns.minimize(ns.Logistic().compose(A), np.zeros(4))
    assert res.success and res.lower_bound == 0 and res.fun <= 1e-6


def test_badly_scaled_columns_on_the_simplex():
    A = np.random.default_rng(0).normal(size=(40, 10)) * np.logspace(0, 3, 10)
    f = ns.SumSquares().compose(A, -A.mean(axis=1))  # zero at the centre
    res = ns.minimize(f.oracle, np.eye(10)[0], constraint=ns.Simplex(), max_calls=200)
    assert res.success and res.fun <= 1e-5


def test_a_shortened_step_is_not_rounded_back_to_the_edge():
    c = 3 * np.random.default_rng(3).normal(size=30)
    entropy = lambda x: (x @ np.log(x) + c @ x, np.log(x) + 1 + c)
    res = ns.minimize(entropy, np.ones(30) / 30, constraint=ns.Simplex(), tol=1e-4)
    assert res.success and res.fun == pytest.approx(-np.log(np.exp(-c).sum()), rel=1e-3)
