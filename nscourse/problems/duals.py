"""Lagrangian duals of set covering and generalised assignment.

A dual function q is concave and is to be maximised, so each oracle returns -q. The lower
bound that a run proves for the integer problem is therefore ``-result.fun``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from .._inputs import Vector, as_matrix, as_vector
from ..sets import Box
from .problem import Answer, Problem, frozen


class SetCovering:
    """Choose columns of least total cost so that every row is covered.

    The problem is min c'z subject to Az >= 1 and z in {0, 1}. Pricing the rows with
    u >= 0 gives q(u) = sum(u) + sum(min(c - A'u, 0)).

    Parameters
    ----------
    costs : array_like, shape (columns,)
    cover : array_like or sparse matrix, shape (rows, columns)
        The matrix A: 1 where the column covers the row, else 0.
    name : str

    Examples
    --------
    >>> triangle = SetCovering([1, 1, 1], [[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> triangle.oracle([0.5, 0.5, 0.5])[0], triangle.lp_bound()
    (-1.5, 1.5)
    """

    def __init__(self, costs: ArrayLike, cover: Any, name: str = "set covering") -> None:
        self.name = name
        self.costs = frozen(as_vector(costs, "costs"))
        if not sparse.issparse(cover):
            cover = frozen(as_matrix(cover, "cover"))
        self.cover = sparse.csr_array(cover, dtype=float, copy=True)
        self.cover.sum_duplicates()
        if self.cover.shape[1] != self.costs.size:
            raise ValueError(
                f"cover has {self.cover.shape[1]} columns but there are {self.costs.size} "
                "costs. Give one cost a column."
            )
        if not np.isin(self.cover.data, (0, 1)).all():
            raise ValueError("cover must hold only 0 and 1: 1 where a column covers a row.")
        bare = np.flatnonzero(self.cover.sum(axis=1) == 0)
        if bare.size:
            raise ValueError(
                f"No column covers row {bare[0]}, so there is no cover and the dual is "
                "unbounded. Drop that row or add a column for it."
            )
        self._transposed = self.cover.T.tocsr()

    def __repr__(self) -> str:
        return f"<{self.name}: {self.cover.shape[0]} rows, {self.costs.size} columns>"

    def relaxed(self, u: ArrayLike) -> Vector:
        """Return the z that attains q(u): 1 for each column of negative reduced cost."""
        u = as_vector(u, "u", self.cover.shape[0], infinite=True)
        return (self.costs < self._transposed @ u).astype(float)

    def oracle(self, u: ArrayLike) -> Answer:
        """Return -q(u) and its subgradient Az - 1."""
        z = self.relaxed(u)
        surplus = self.cover @ z - 1
        return float(surplus @ np.asarray(u, dtype=float).ravel() - self.costs @ z), surplus

    def dual(self, f_star: float | None = None) -> Problem:
        """Return the problem of minimising -q over u >= 0, from u = 0."""
        start = np.zeros(self.cover.shape[0])
        return Problem(self.name, self.oracle, start, f_star, Box(0.0, np.inf))

    def lp_bound(self) -> float:
        """Return the maximum of q, by solving the linear relaxation with HiGHS."""
        ones = np.ones(self.cover.shape[0])
        return float(solve_lp(self.name, self.costs, A_ub=-self.cover, b_ub=-ones).fun)


class Assignment:
    """Give each job to one agent, within the agents' capacities, at least total cost.

    Pricing the rows that assign each job with a free u leaves one knapsack an agent:
    q(u) = sum(u) + min sum((c[i, j] - u[j]) z[i, j]) subject to
    sum_j w[i, j] z[i, j] <= capacity[i]. The knapsacks are continuous, 0 <= z <= 1.

    Parameters
    ----------
    costs, weights : array_like, shape (agents, jobs)
        What job j costs with agent i, and how much of that agent's capacity it takes.
    capacities : array_like, shape (agents,)
    name : str

    Examples
    --------
    >>> jobs = Assignment([[1, 2], [4, 4]], [[2, 2], [1, 1]], [3, 2])
    >>> jobs.relaxed([3, 3])
    array([[1. , 0.5],
           [0. , 0. ]])
    """

    def __init__(
        self, costs: ArrayLike, weights: ArrayLike, capacities: ArrayLike, name: str = "assignment"
    ) -> None:
        self.name = name
        self.costs = frozen(as_matrix(costs, "costs"))
        self.weights = frozen(as_matrix(weights, "weights"))
        self.capacities = frozen(as_vector(capacities, "capacities"))
        if self.weights.shape != self.costs.shape or self.capacities.size != len(self.costs):
            raise ValueError(
                "Give costs and weights one row an agent and one column a job, and one capacity "
                f"an agent. The shapes are {self.costs.shape}, {self.weights.shape} and "
                f"{self.capacities.shape}."
            )
        if self.weights.min() < 0 or self.capacities.min() < 0:
            raise ValueError("Weights and capacities must be zero or positive.")

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.costs)} agents, {self.costs.shape[1]} jobs>"

    def relaxed(self, u: ArrayLike) -> Vector:
        """Return the z that attains q(u): each agent takes the best profit a unit first."""
        profit = as_vector(u, "u", self.costs.shape[1], infinite=True) - self.costs
        heavy = self.weights > 0
        rate = np.divide(profit, self.weights, out=np.full(profit.shape, np.inf), where=heavy)
        order = np.arange(len(profit))[:, None], np.argsort(-rate, axis=1, kind="stable")
        weights = self.weights[order]
        room = self.capacities[:, None] - (weights.cumsum(axis=1) - weights)
        z = np.empty(profit.shape)
        z[order] = np.divide(room, weights, out=np.ones(profit.shape), where=heavy[order])
        return np.where(profit > 0, z.clip(0, 1), 0.0)

    def oracle(self, u: ArrayLike) -> Answer:
        """Return -q(u) and its subgradient: how often each job is taken, minus 1."""
        z = self.relaxed(u)
        surplus = z.sum(axis=0) - 1
        cost = np.vdot(self.costs, z)
        return float(surplus @ np.asarray(u, dtype=float).ravel() - cost), surplus

    def dual(self, f_star: float | None = None) -> Problem:
        """Return the problem of minimising -q, from u = 0."""
        return Problem(self.name, self.oracle, np.zeros(self.costs.shape[1]), f_star)

    def lp_bound(self) -> float:
        """Return the maximum of q, by solving the linear relaxation with HiGHS."""
        agents, jobs = self.costs.shape
        solution = solve_lp(
            self.name,
            self.costs.ravel(),
            A_ub=sparse.block_diag([row[None] for row in self.weights]),
            b_ub=self.capacities,
            A_eq=sparse.hstack([sparse.identity(jobs)] * agents),
            b_eq=np.ones(jobs),
        )
        return float(solution.fun)


def solve_lp(name: str, costs: Vector, **constraints: Any) -> Any:
    """Minimise costs'z over 0 <= z <= 1 and the given linear constraints."""
    solution = linprog(costs, bounds=(0, 1), method="highs", **constraints)
    if not solution.success:
        raise ValueError(f"The linear relaxation of {name} has no optimum. {solution.message}")
    return solution
