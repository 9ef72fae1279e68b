"""The random instances of the three projects: a power grid, a photograph and a mailbox.

The notebooks draw them for practice, and the checks draw others from the same families.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import expit

from .._inputs import Vector, as_vector

Seed = int | np.random.Generator


class Grid:
    """Thirty power stations, and the `demand` in MW that they must meet in each of 24 hours.

    In an hour a station is off, or runs between its least and its greatest output. It pays for
    fuel, for each hour of running, and for each start. All are off before the first hour.

    Examples
    --------
    >>> outputs, costs = Grid(0).ask(np.zeros(24))  # nobody works for nothing
    >>> outputs.shape, float(costs.sum())
    ((30, 24), 0.0)
    """

    def __init__(self, seed: Seed) -> None:
        rng = np.random.default_rng(seed)
        self._most = rng.uniform(50, 400, 30)
        self._least = self._most * rng.uniform(0.3, 0.7, 30)
        self._fuel = np.geomspace(15, 90, 30) * rng.uniform(0.9, 1.1, 30) * rng.uniform(0.7, 1.4)
        self._running = self._most * self._fuel * rng.uniform(0.05, 0.3, 30)
        self._start = self._most * rng.uniform(20, 120, 30)
        peaks = rng.uniform([7, 17], [10, 20])[:, None]
        rush = rng.uniform([0.25, 0.35], [0.4, 0.5]) @ np.exp(-((np.arange(24) - peaks) ** 2) / 9)
        self.demand = (self._most.sum() * (0.3 + rush + rng.uniform(0, 0.06, 24))).round()
        self._best: float | None = None

    def ask(self, prices: ArrayLike) -> tuple[Vector, Vector]:
        """Return each station's most profitable outputs at these prices, and what they cost it."""
        margin = as_vector(prices, "prices", 24)[:, None] - self._fuel
        output = np.where(margin > 0, self._most, self._least)
        # How much more the best plan up to each hour earns if it ends on than if it ends off.
        lead = margin * output - self._running
        for hour in range(24):
            lead[hour] += np.clip(lead[hour - 1], -self._start, 0) if hour else -self._start
        on = np.zeros((25, 30))
        for hour in reversed(range(24)):
            on[hour] = lead[hour] > -self._start * on[hour + 1]
        on = on[:24]
        starts = np.maximum(np.diff(on, axis=0, prepend=0), 0).sum(axis=0)
        costs = (on * (self._fuel * output + self._running)).sum(axis=0) + starts * self._start
        return (on * output).T, costs

    def score(self, prices: ArrayLike) -> float:
        """Return the digits, 6 at most, to which these prices give the best Lagrangian bound."""
        prices = as_vector(prices, "prices", 24)
        if prices.min() < 0:
            raise ValueError(f"prices must be 0 or more to give a bound, not {prices.min():.3g}.")
        outputs, costs = self.ask(prices)
        bound = costs.sum() + prices @ (self.demand - outputs.sum(axis=0))
        return float(np.log10(1 / np.clip(1 - bound / self.best_bound(), 1e-6, 1)))

    def best_bound(self) -> float:
        """Return the greatest Lagrangian bound, by a linear program that knows the stations."""
        if self._best is None:
            # The variables are output, on and start. Each station's polytope has whole corners.
            one, hours = sparse.identity(30 * 24), sparse.identity(24)
            most, least = (sparse.diags(np.repeat(v, 24)) for v in (self._most, self._least))
            change = sparse.kron(sparse.identity(30), hours - sparse.eye(24, k=-1))
            total = sparse.kron(np.ones((1, 30)), hours)
            stations = [[one, -most, None], [-one, least, None], [None, change, -one]]
            self._best = linprog(
                np.repeat([self._fuel, self._running, self._start], 24),
                A_ub=sparse.bmat([*stations, [-total, None, None]]),
                b_ub=np.append(np.zeros(3 * 30 * 24), -self.demand),
                bounds=[(0, None)] * (30 * 24) + [(0, 1)] * (2 * 30 * 24),
            ).fun
        return float(self._best)


class Photograph:
    """A street at night in 64 by 64 pixels, with brightness from 0 to 1, and a bad picture of it.

    `damaged` is ``clean @ blur`` with noise, and with a few pixels replaced at random. Where
    `known` is False the pixel is lost, and reads 0.

    Examples
    --------
    >>> photo = Photograph(0)
    >>> photo.damaged.shape, round(photo.score(photo.clean + 0.01))
    ((64, 64), 40)
    """

    def __init__(self, seed: Seed) -> None:
        rng = np.random.default_rng(seed)
        row, column = np.indices((64, 64))
        self.clean = np.full((64, 64), 0.45)
        moon = rng.uniform([9, 10], [13, 54])
        self.clean[np.hypot(row - moon[0], column - moon[1]) < 7] = 0.95
        walls = np.arange(0, 65, 16) + np.pad(rng.integers(-2, 3, 3), 1)
        shades = np.array([0.05, 0.2, 0.05, 0.2]) + rng.uniform(0, 0.06, 4)
        for left, right, shade in zip(walls, walls[1:], shades):
            top, middle = rng.integers(24, 32), (left + right) // 2
            roof = top + 0.6 * abs(column - middle)
            self.clean[(row >= roof) & (column >= left) & (column < right)] = shade
            for sill in top + np.array([9, 20]) + rng.integers(0, 3, 2):
                self.clean[sill : sill + 7, middle - 3 : middle + 3] = rng.uniform(0.7, 0.9)
        shake = abs(row - column) <= 4
        self.blur = shake / shake.sum(axis=0)
        seen = self.clean @ self.blur + 0.015 * rng.standard_normal((64, 64))
        faulty = rng.permutation(64 * 64)[:120]
        seen.flat[faulty] = rng.random(120)
        self.known = rng.random((64, 64)) > 0.2
        for scratch in rng.integers(6, 58, 2):
            self.known[abs(column - scratch - rng.uniform(-0.3, 0.3) * (row - 32)) < 1] = False
        self.damaged = np.where(self.known, seen, 0.0)

    def score(self, picture: ArrayLike) -> float:
        """Return the peak signal-to-noise ratio of a restored picture, in decibels."""
        error = as_vector(np.ravel(picture), "picture", 64 * 64) - self.clean.ravel()
        return float(-10 * np.log10(max(np.mean(error**2), 1e-10)))


class Mailbox:
    """2000 messages over 400 words, of which 20 bear on being spam. Common words come first.

    `X` is True where a message has a word. `y` is 1 for spam, else -1. A message x is spam with
    the probability ``expit(x @ weights + offset)``.

    Examples
    --------
    >>> box = Mailbox(0)
    >>> box.X.shape, box.score(box.weights, box.offset) < 0  # the truth beats any fit
    ((2000, 400), True)
    """

    def __init__(self, seed: Seed) -> None:
        rng = np.random.default_rng(seed)
        rates = 4 / (8 + np.arange(400))
        # A message is on one of eight topics, so a word that means nothing keeps bad company.
        favoured = rng.integers(0, 8, 400) == np.arange(8)[:, None]
        chances = 1 - np.exp(-rates * np.where(favoured, 6, 2 / 7))
        telling = np.arange(5, 105, 5) + rng.integers(0, 5, 20)
        signs = rng.permuted(np.tile([-1, 1], (10, 1)), axis=1).ravel()
        self.weights = np.zeros(400)
        self.weights[telling] = 0.7 * signs / np.sqrt(rates[telling])
        self.offset = float(-chances.mean(axis=0) @ self.weights)
        messages = rng.random((6000, 400)) < chances[rng.integers(0, 8, 6000)]
        self.X, self._later = messages[:2000], messages[2000:]
        spam = rng.random(2000) < expit(self.X @ self.weights + self.offset)
        self.y = np.where(spam, 1.0, -1.0)

    def score(self, w: ArrayLike, b: float) -> float:
        """Return the logistic loss per 1000 new messages, less that of a rival told the 20 words.

        The rival fits their weights to `X` and `y`. The loss is averaged over the labels exactly.
        """
        telling = self.weights != 0
        A, z = np.column_stack([self.X[:, telling], np.ones(2000)]), np.zeros(21)
        ridge = 0.1 * np.identity(21)  # a rare word may occur in spam alone
        for _ in range(8):
            p = expit(A @ z)
            slope = A.T @ (p - (self.y > 0)) + ridge @ z
            z -= np.linalg.solve(A.T * (p * (1 - p)) @ A + ridge, slope)
        ours = self._later @ as_vector(w, "w", 400) + b
        rivals = self._later[:, telling] @ z[:-1] + z[-1]
        spam = expit(self._later[:, telling] @ self.weights[telling] + self.offset)
        excess = np.logaddexp(0, ours) - np.logaddexp(0, rivals) - spam * (ours - rivals)
        return float(1000 * excess.mean())
