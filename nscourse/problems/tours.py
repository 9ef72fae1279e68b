"""The travelling salesman problem and its Held-Karp dual."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.spatial.distance import cdist

from .._inputs import Vector, as_matrix, as_vector
from .duals import solve_lp
from .problem import Answer, Problem, frozen

EARTH_RADIUS_KM = 6371.0


class TravellingSalesman:
    """Find a shortest round trip through n cities.

    A 1-tree is a spanning tree on the cities 1, ..., n - 1 together with two edges at
    city 0, and a tour is a 1-tree in which every degree is 2. Pricing the degrees gives
    the dual function of Held and Karp: q(u) is the least length of a 1-tree under the
    costs d[i, j] + u[i] + u[j], minus 2 sum(u). The oracle returns -q.

    Parameters
    ----------
    distances : array_like, shape (n, n)
        Symmetric. Zero and negative entries are edges like any other.
    name : str
    points : array_like, shape (n, 2), optional
        Where to draw the cities. They play no part in the lengths.
    labels : sequence of str, optional
        The cities' names.

    Examples
    --------
    >>> square = TravellingSalesman([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
    >>> square.one_tree(np.zeros(4)).tolist()
    [[1, 2], [2, 3], [0, 1], [0, 3]]
    >>> square.oracle(np.zeros(4))
    (-14.0, array([0., 0., 0., 0.]))
    """

    def __init__(
        self,
        distances: ArrayLike,
        name: str = "tour",
        points: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
    ) -> None:
        self.name = name
        self.distances = d = frozen(as_matrix(distances, "distances"))
        self.n = len(d)
        if d.shape != (self.n, self.n) or self.n < 3:
            raise ValueError(
                f"distances must be a square matrix for 3 cities or more; its shape is {d.shape}. "
                "For coordinates, use TravellingSalesman.from_points."
            )
        uneven = np.argwhere(np.abs(d - d.T) > 1e-12 * np.abs(d))
        if uneven.size:
            i, j = uneven[0]
            raise ValueError(
                f"distances[{i}, {j}] is {d[i, j]} but distances[{j}, {i}] is {d[j, i]}. "
                "The 1-tree bound needs a symmetric matrix, such as np.minimum(d, d.T)."
            )
        self.points = None if points is None else frozen(as_matrix(points, "points"))
        self.labels = None if labels is None else tuple(labels)
        for what, given in ("points", self.points), ("labels", self.labels):
            if given is not None and len(given) != self.n:
                raise ValueError(
                    f"There are {len(given)} {what} for {self.n} cities. Give one each."
                )

    @classmethod
    def from_points(cls, points: ArrayLike, name: str = "tour") -> TravellingSalesman:
        """Make the instance with straight-line distances between the rows of `points`."""
        points = frozen(as_matrix(points, "points"))
        return cls(cdist(points, points), name, points)

    @classmethod
    def on_globe(
        cls,
        latitude: ArrayLike,
        longitude: ArrayLike,
        name: str = "tour",
        labels: Sequence[str] | None = None,
    ) -> TravellingSalesman:
        """Make the instance with great-circle kilometres, from decimal degrees north and east."""
        north, east = (
            frozen(as_vector(latitude, "latitude")),
            frozen(as_vector(longitude, "longitude")),
        )
        if north.size != east.size or np.abs(north).max() > 90 or np.abs(east).max() > 360:
            raise ValueError(
                "Give each place a latitude from -90 to 90 and then a longitude, both in decimal "
                "degrees. Are the two swapped?"
            )
        phi, lam = np.radians(north), np.radians(east)
        unit = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
        angles = 2 * np.arctan2(cdist(unit, unit), cdist(unit, -unit))
        return cls(EARTH_RADIUS_KM * angles, name, np.column_stack([east, north]), labels)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.n} cities>"

    def one_tree(self, u: ArrayLike) -> NDArray[np.intp]:
        """Return the n edges of a cheapest 1-tree at the prices u, as rows (i, j)."""
        u = as_vector(u, "u", self.n, infinite=True)
        costs = self.distances + u + u[:, None]
        # Prim's algorithm from city 1. scipy's routine takes a zero cost for a missing edge.
        barred = np.zeros(self.n)
        barred[:2] = np.inf
        reach = costs[1] + barred
        order = [1]
        for _ in range(self.n - 2):
            city = int(reach.argmin())
            order.append(city)
            barred[city] = np.inf
            np.minimum(reach, costs[city], out=reach)
            reach += barred
        # Each city hangs from the nearest one that joined the tree before it.
        joined = np.array(order)
        earlier = np.tri(self.n - 2, self.n - 1, dtype=bool)
        parents = joined[np.where(earlier, costs[joined[1:]][:, joined], np.inf).argmin(axis=1)]
        nearest = 1 + np.argsort(costs[0, 1:], kind="stable")[:2]
        return np.column_stack([np.append(parents, [0, 0]), np.append(joined[1:], nearest)])

    def relaxed(self, u: ArrayLike) -> Vector:
        """Return the 1-tree at u as a symmetric 0-1 matrix, ready to be averaged."""
        i, j = self.one_tree(u).T
        z = np.zeros((self.n, self.n))
        z[i, j] = z[j, i] = 1
        return z

    def oracle(self, u: ArrayLike) -> Answer:
        """Return -q(u) and its subgradient: 2 minus the degrees in the 1-tree."""
        edges = self.one_tree(u)
        shortfall = (2 - np.bincount(edges.ravel(), minlength=self.n)).astype(float)
        length = self.distances[edges[:, 0], edges[:, 1]].sum()
        return float(shortfall @ np.asarray(u, dtype=float) - length), shortfall

    def dual(self, f_star: float | None = None) -> Problem:
        """Return the problem of minimising -q, from u = 0."""
        return Problem(self.name, self.oracle, np.zeros(self.n), f_star)

    def lp_bound(self) -> float:
        """Return the maximum of q, which is the value of the subtour relaxation.

        HiGHS solves that linear program, with violated subtour constraints added until
        none is left. This is meant for a few hundred cities at most.
        """
        i, j = np.triu_indices(self.n, 1)
        cities = sparse.identity(self.n, format="csc")
        degrees = {"A_eq": cities[:, i] + cities[:, j], "b_eq": np.full(self.n, 2.0)}
        rows, limits = [sparse.csr_array((1, i.size))], [0]
        while True:
            solution = solve_lp(
                self.name, self.distances[i, j], A_ub=sparse.vstack(rows), b_ub=limits, **degrees
            )
            flow = np.zeros((self.n, self.n))
            flow[i, j] = flow[j, i] = solution.x
            subtours = list(_thin_cuts(flow))
            if not subtours:
                return float(solution.fun)
            for inside in subtours:
                rows.append(sparse.csr_array([inside[i] & inside[j]], dtype=float))
                limits.append(int(inside.sum()) - 1)


def _thin_cuts(flow: Vector) -> Iterator[NDArray[np.bool_]]:
    """Yield sets of cities left by less than 2 units of flow: one at least, if any exists.

    These are the cuts met by Stoer and Wagner's minimum-cut algorithm, which uses up `flow`.
    """
    n = len(flow)
    members = np.eye(n, dtype=bool)
    merged: Vector = np.zeros(n)
    for remaining in range(n, 1, -1):
        pull = merged.copy()
        last = 0
        for _ in range(remaining):
            before, last = last, int(pull.argmax())
            cut = pull[last]
            pull += flow[last]
            pull[last] = -np.inf
        if cut < 2 - 1e-6:
            yield members[last].copy() if members[last].sum() <= n / 2 else ~members[last]
        members[before] |= members[last]
        flow[before] += flow[last]
        flow[:, before] += flow[:, last]
        merged[last] = -np.inf
