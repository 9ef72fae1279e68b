"""The record that describes one test problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs import Vector, as_vector
from ..sets import FeasibleSet

Answer = tuple[float, Vector]


@dataclass(frozen=True, eq=False)
class Problem:
    """A convex function to minimise, with a start and what is known of its optimum.

    Calling a problem calls its oracle.

    Attributes
    ----------
    name : str
    oracle : callable
        ``x -> (value, subgradient)``.
    x0 : ndarray
        The start. It is read-only: take ``x0.copy()`` to update it in place.
    f_star : float or None
        The least value, or None when it is unknown.
    constraint : set or None
        The feasible set. ``minimize`` keeps to it unless it is given another.
    x_star : ndarray or None
        A minimiser, when one is known.
    data : mapping
        The arrays behind a generated problem, such as ``A`` and ``b``.

    Examples
    --------
    >>> kink = Problem("kink", lambda x: (float(abs(x[0])), np.sign(x)), [3], f_star=0)
    >>> kink(kink.x0)
    (3.0, array([1.]))
    """

    name: str
    oracle: Callable[[Vector], Answer] = field(repr=False)
    x0: Vector = field(repr=False)
    f_star: float | None = None
    constraint: FeasibleSet | None = None
    x_star: Vector | None = field(default=None, repr=False)
    data: Mapping[str, Vector] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", frozen(np.atleast_1d(self.x0)))
        if self.x_star is not None:
            object.__setattr__(self, "x_star", frozen(np.atleast_1d(self.x_star)))
        if self.f_star is not None:
            object.__setattr__(self, "f_star", float(self.f_star))

    def __call__(self, x: ArrayLike) -> Answer:
        """Return the value and one subgradient at x."""
        return self.oracle(as_vector(x, "x", self.n, infinite=True))

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.x0.size

    def gap(self, value: Any) -> Any:
        """Return (value - f*) / (1 + abs(f*)) for a number or an array of them."""
        if self.f_star is None:
            raise ValueError(
                f"The optimum of {self.name} is unknown, so there is no gap to measure. "
                "Supply it with dataclasses.replace(problem, f_star=...)."
            )
        return np.subtract(value, self.f_star) / (1 + abs(self.f_star))


def frozen(values: ArrayLike) -> Vector:
    """Return a read-only copy in floating point."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def overflow_to_inf(formula: Callable[[Vector], tuple[Any, Any]]) -> Callable[[Vector], Answer]:
    """Turn a formula into an oracle whose value is quietly inf where it overflows."""

    @wraps(formula)
    def oracle(x: Vector) -> Answer:
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            value, slope = formula(x)
        # Overflow can also show as inf - inf, or as -inf in one term of a sum.
        if not np.isfinite(value) and not np.isnan(x).any():
            value = np.inf
        return float(value), np.array(slope, dtype=float)

    return oracle
