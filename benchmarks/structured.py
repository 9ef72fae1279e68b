"""Structured problems by `auto` and its three candidates, beside cvxpy and scikit-learn.

    python benchmarks/structured.py [--only NAME ...] [--seed N] [--no-peers] [--pictures]

Each run is on its defaults, and ends by its own test or after --limit seconds. A time includes
building the formula or the model. It is shown only if the gap (f - f*) / (1 + |f*|) is at most
1e-6, where f* is the least value that anyone found. The exit status is 1 if `auto` misses.
"""

from __future__ import annotations

import argparse
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from solvers import table

import nscourse as ns

CANDIDATES = {
    "proximal-gradient": {"restart": True, "adaptive": True},
    "primal-dual": {},
    "bundle": {},
}


class Case(NamedTuple):
    formula: Callable[[], ns.Function]
    n: int
    model: Callable[[Any], Any]  # the same objective, of a cvxpy variable
    learner: Callable[[Any], np.ndarray] | None = None  # fits it, given the module sklearn
    constraint: ns.Box | ns.Polyhedron | None = None
    rules: Callable[[Any], list] = lambda x: []


def _data(rng, m, n, density=1.0):
    """Return features, dense and correlated or sparse, and a noisy response to a few of them."""
    if density < 1:
        A = sparse.random(m, n, density, "csr", random_state=rng, data_rvs=rng.standard_normal)
    else:
        A = rng.normal(size=(m, n))
        A[:, 1:] += 0.5 * A[:, :-1]
    signal = A @ (rng.normal(size=n) * (np.arange(n) < max(10, n // 50)))
    return A, signal + 0.3 * signal.std() * rng.normal(size=m)


def lasso(rng, m, n, density):
    A, y = _data(rng, m, n, density)
    lam = 0.05 * abs(A.T @ y).max()
    return Case(
        lambda: ns.SumSquares().compose(A, -y) / 2 + lam * ns.Norm1(),
        n,
        lambda x: cp.sum_squares(A @ x - y) / 2 + lam * cp.norm1(x),
        lambda sk: sk.linear_model.Lasso(lam / m, fit_intercept=False, tol=1e-6).fit(A, y).coef_,
    )


def logistic(rng, m=1000, n=300):
    A, y = _data(rng, m, n)
    M = -np.sign(y)[:, None] * A
    lam = 0.01 * abs(M.sum(axis=0)).max()
    options = {"l1_ratio": 1, "solver": "liblinear", "fit_intercept": False, "tol": 1e-6}
    return Case(
        lambda: ns.Logistic().compose(M) + lam * ns.Norm1(),
        n,
        lambda x: cp.sum(cp.logistic(M @ x)) + lam * cp.norm1(x),
        lambda sk: sk.linear_model.LogisticRegression(C=1 / lam, **options).fit(A, y > 0).coef_[0],
    )


def svm(rng, m, n, density=1.0):
    A, y = _data(rng, m, n, density)
    M = sparse.diags(-np.sign(y)) @ A
    options = {"loss": "hinge", "fit_intercept": False, "tol": 1e-6, "max_iter": 10**6}
    return Case(
        lambda: ns.Hinge().compose(M, 1) + ns.SumSquares() / 2,
        n,
        lambda x: cp.sum(cp.pos(M @ x + 1)) + cp.sum_squares(x) / 2,
        lambda sk: sk.svm.LinearSVC(**options).fit(A, y > 0).coef_[0],
    )


def quantile(rng, m=2000, n=30):
    A, y = _data(rng, m, n)
    A[:, -1] = 1
    options = {"quantile": 0.8, "alpha": 0, "fit_intercept": False}
    return Case(
        lambda: ns.Pinball(0.8).compose(-A, y),
        n,
        lambda x: cp.sum(0.5 * cp.abs(y - A @ x) + 0.3 * (y - A @ x)),
        lambda sk: sk.linear_model.QuantileRegressor(**options).fit(A, y).coef_,
    )


def minimax(rng, m=500, n=20):
    A, y = _data(rng, m, n)
    return Case(lambda: ns.NormInf().compose(A, -y), n, lambda x: cp.norm_inf(A @ x - y))


def group_lasso(rng, m=300, n=1000):
    A, y = _data(rng, m, n)
    lam = 0.1 * np.linalg.norm((A.T @ y).reshape(-1, 10), axis=1).max()
    return Case(
        lambda: ns.SumSquares().compose(A, -y) / 2 + lam * ns.GroupNorm(np.arange(n) // 10),
        n,
        lambda x: (
            cp.sum_squares(A @ x - y) / 2
            + lam * cp.sum(cp.norm(cp.reshape(x, (n // 10, 10), order="C"), axis=1))
        ),
    )


def nonnegative(rng, m=600, n=300):
    A, y = _data(rng, m, n)
    return Case(
        lambda: ns.SumSquares().compose(A, -y),
        n,
        lambda x: cp.sum_squares(A @ x - y),
        lambda sk: (
            sk.linear_model.LinearRegression(positive=True, fit_intercept=False).fit(A, y).coef_
        ),
        ns.Box(0, np.inf),
        lambda x: [x >= 0],
    )


def root_lasso(rng, m=200, n=500):
    A, y = _data(rng, m, n)
    lam = 0.2 * abs(A.T @ y).max() / np.linalg.norm(y)
    return Case(
        lambda: ns.Norm2().compose(A, -y) + lam * ns.Norm1(),
        n,
        lambda x: cp.norm2(A @ x - y) + lam * cp.norm1(x),
    )


def fused_lasso(rng, m=200, n=400):
    A, D = rng.normal(size=(m, n)), _differences(n)
    y = A @ np.repeat(rng.integers(-1, 2, n // 40), 40) + rng.normal(size=m)
    return Case(
        lambda: ns.SumSquares().compose(A, -y) / 2 + 5 * ns.Norm1() + 50 * ns.Norm1().compose(D),
        n,
        lambda x: cp.sum_squares(A @ x - y) / 2 + 5 * cp.norm1(x) + 50 * cp.norm1(D @ x),
    )


def total_variation(rng, side=64, robust=False):
    picture = rng.normal(0, 0.1, (side, side))
    for (top, bottom), (left, right) in np.sort(rng.integers(side, size=(8, 2, 2))):
        picture[top:bottom, left:right] += rng.uniform(-0.5, 0.5)
    y, same, step = picture.ravel(), sparse.identity(side), _differences(side)
    D = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)], format="csr")
    fit, twin, lam = (
        (ns.Norm1(), cp.norm1, 0.7) if robust else (ns.SumSquares(), cp.sum_squares, 0.2)
    )
    return Case(
        lambda: (fit.compose(sparse.identity(y.size), -y) + lam * ns.Norm1().compose(D)) / 2,
        y.size,
        lambda x: (twin(x - y) + lam * cp.norm1(D @ x)) / 2,
    )


def _differences(n):
    return sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n), format="csr")


CASES: dict[str, Callable[..., Case]] = {
    "lasso 1,000": partial(lasso, m=200, n=1000, density=0.1),
    "lasso 10,000": partial(lasso, m=2000, n=10_000, density=0.005),
    "l1-logistic": logistic,
    "group lasso": group_lasso,
    "nonnegative fit": nonnegative,
    "SVM, dense": partial(svm, m=2000, n=50),
    "SVM, sparse": partial(svm, m=2000, n=1000, density=0.02),
    "quantile": quantile,
    "minimax": minimax,
    "square-root lasso": root_lasso,
    "fused lasso": fused_lasso,
    "total variation": total_variation,
    "robust total variation": partial(total_variation, side=48, robust=True),
}


def by_method(case: Case, method: str, limit: float) -> Any:
    options = {"max_calls": 100_000, **CANDIDATES[method]} if method in CANDIDATES else {}
    x0 = np.zeros(case.n)
    return ns.minimize(case.formula(), x0, method, case.constraint, max_time=limit, **options)


def by_clarabel(case: Case, limit: float) -> tuple[np.ndarray | None, float]:
    """Return its answer, and the processor time of Clarabel without cvxpy's modelling."""
    x = cp.Variable(case.n)
    problem = cp.Problem(cp.Minimize(case.model(x)), case.rules(x))
    options = {"time_limit": limit, "tol_gap_rel": 1e-6, "tol_gap_abs": 1e-6}
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution, seconds = timed(partial(chain.solve_via_data, problem, data, solver_opts=options), 1)
    problem.unpack_results(solution, chain, inverse)
    return x.value, seconds


def timed(run: Callable[[], Any], repeats: int = 3) -> tuple[Any, float]:
    """Return the answer and the least processor time of a few runs, if they are short."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 0.3:
        start = time.process_time()
        answer = run()
        times.append(time.process_time() - start)
    return answer, min(times)


def compare(case: Case, limit: float, peers: bool) -> tuple[str, dict[str, float | None]]:
    """Return the choice of `auto`, and the time of each solver that reached the gap."""
    auto, seconds = timed(partial(by_method, case, "auto", limit))
    runs = {"auto": (auto.x if auto.success else None, seconds)}
    for method in CANDIDATES:
        try:
            res, spent = timed(partial(by_method, case, method, min(limit, 1 + 10 * seconds)))
        except ValueError:  # the method does not take this formula
            continue
        runs[method] = res.x if res.success else None, spent
    if peers:
        import sklearn.linear_model
        import sklearn.svm

        (x, _), spent = timed(partial(by_clarabel, case, limit))
        runs["cvxpy"] = x, spent
        if case.learner:
            runs["scikit-learn"] = timed(partial(case.learner, sklearn))
    f, feasible = case.formula(), case.constraint.project if case.constraint else np.asarray
    values = {name: np.inf if x is None else f(feasible(x)) for name, (x, _) in runs.items()}
    best = min(values.values())
    near = best + 1e-6 * (1 + abs(best))
    return auto.method, {
        name: runs[name][1] if values[name] <= near < np.inf else None for name in runs
    }


def pictures(seed: int, limit: float) -> None:
    rows = []
    for side in (64, 256):
        case = total_variation(np.random.default_rng(seed), side)
        res, ours = timed(partial(by_method, case, "primal-dual", limit))
        x, theirs = by_clarabel(case, limit)
        tracemalloc.start()
        f = case.formula()
        ns.minimize(f, np.zeros(case.n), "primal-dual", max_calls=100)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        gaps = [f"{(value - res.lower_bound) / (1 + res.fun):.0e}" for value in (res.fun, f(x))]
        rows.append([side, res.nfev, f"{ours:.2f}", f"{peak:.0f}", f"{theirs:.2f}", *gaps])
    header = ["side", "iterations", "seconds", "peak MB", "Clarabel's seconds", "gap", "its gap"]
    table("Total variation by primal-dual", header, rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one run")
    parser.add_argument("--no-peers", action="store_true", help="skip cvxpy and scikit-learn")
    parser.add_argument("--pictures", action="store_true", help="the table of denoising instead")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.pictures:
        pictures(given.seed, given.limit)
        return 0
    names, rows, missed = ["auto", *CANDIDATES, "cvxpy", "scikit-learn"], [], False
    for name in given.only:
        case = CASES[name](np.random.default_rng(given.seed))
        choice, times = compare(case, given.limit, not given.no_peers)
        missed |= times["auto"] is None
        shown = {who: "miss" if t is None else f"{t:.3f}" for who, t in times.items()}
        shown[choice] = f"**{shown[choice]}**"
        rows.append([name, case.n, *(shown.get(who) for who in names)])
    table("Seconds to a gap of 1e-6", ["problem", "n", *names], rows)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
