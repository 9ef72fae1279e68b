"""Nesterov's dual averaging."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count

from .._inputs import Vector, as_positive
from .._linalg import norm
from ..sets import FeasibleSet
from .first_order.averaged_model import AveragedModel
from .first_order.mirror_maps import as_geometry
from .running.common import first_length, projection
from .running.oracle import Oracle
from .running.protocol import Run, State
from .steps import Constant, StepRule, as_rule


def dual_averaging(
    oracle: Oracle,
    x: Vector,
    *,
    constraint: FeasibleSet | None,
    weights: StepRule | float | None = None,
    beta: Callable[[int], float] | float | None = None,
    geometry: str = "euclidean",
) -> Run:
    """Minimise the sum of all cuts plus a growing pull towards the start.

    The update is ``x_{k+1} = P(x_0 - (w_0 g_0 + ... + w_k g_k) / beta_{k+1})``. With
    ``weights=1``, the record and ``x_avg`` are within (R^2 / 2 + G^2) / sqrt(k + 1) of f*.

    On a bounded set the least value of the averaged cuts is a proved ``lower_bound``,
    and the run stops once the record is within `tol` of it. ``info["g_avg"]`` is the
    average subgradient. For a `MaxAffine`, ``info["opponent"]`` holds each row's share
    of the weight: in a matrix game, the other player's strategy. The history has the
    columns ``beta`` and ``g_norm``.

    Parameters
    ----------
    weights : float or rule
        The weight w_k of cut k, and of x_k in ``x_avg``: a number, one of
        `nscourse.steps`, or a function ``(k, f, g_norm) -> w_k``. The best number is
        about R / G. The default needs neither, and suits any units of x and f:
        w_k = r_k / (1.5 ||g_k||), where r_k is the farthest that the run has been from
        x_0, or a short first guess. For the entropy it is sqrt(2 log n) / ||g_k||. If
        `beta` is given, the default is 1.
    beta : float or callable
        The strength of the pull: a number, or a function ``k -> beta_k`` for
        k = 1, 2, ... that is positive and never falls. The default is sqrt(k).
    geometry : {"euclidean", "entropy"}
        The pull is half the squared distance to x_0 or, on a `Simplex`, the relative
        entropy to it. For the entropy, a start with zero entries counts as the point
        halfway from it to the centre, and ``g_norm`` is half the range of g.

    Examples
    --------
    >>> import nscourse as ns
    >>> game = ns.MaxAffine([[3, -1], [-2, 1]])  # the value is 1/7
    >>> options = {"constraint": ns.Simplex(), "tol": 1e-3, "weights": 1}
    >>> res = ns.minimize(game, [0.5, 0.5], "dual-averaging", **options)
    >>> res.success, res.x.round(2), res.info["opponent"].round(2)
    (True, array([0.29, 0.71]), array([0.43, 0.57]))
    """
    space = as_geometry(geometry, constraint, x.size)
    weight = _weight_rule(1.0 if weights is None and beta is not None else weights)
    betas = _rising(math.sqrt if beta is None else beta)
    model = AveragedModel(oracle, x, constraint)
    x0, start, k = x, space.lift(x), 0
    f, g = oracle(x)
    reach = 1.5 * space.reach  # for the entropy, more than any distance on the simplex
    if geometry == "euclidean" and weight is None:
        reach = _first_reach(oracle, x, f, g, constraint)
    while True:
        g_norm, reach = space.norm(g), max(reach, norm(x - x0))
        w = reach / (1.5 * g_norm) if weight is None else weight(k, f, g_norm)
        pull = next(betas)  # beta_{k+1}
        model.add(w, x, f, g)
        info = {"beta": pull, "g_norm": g_norm}
        yield State(x, f, model.lower_bound, w, info, model.outputs())
        x, f, g = oracle.step(x, space.point(space.move(start, 1 / pull, model.slope)))
        k += 1


def _first_reach(
    oracle: Oracle, x: Vector, f: float, g: Vector, constraint: FeasibleSet | None
) -> float:
    """Guess the distance to a minimiser: too short, since the guess only ever grows."""
    guess = first_length(x, f, norm(g)) / 10
    # At 0 it rests on |f| alone, which a constant or one outlier inflates. So try it.
    for power in () if x.any() else range(10):
        reach = guess / 10**power
        answer = oracle.trial(projection(constraint)(x - reach / norm(g) * g))
        if answer and answer[0] < f:
            return reach
    return guess


def _weight_rule(weights: StepRule | float | None) -> StepRule | None:
    if weights is None:
        return None
    if callable(weights):
        return as_rule(weights)
    if isinstance(weights, int | float) or getattr(weights, "ndim", None) == 0:
        return Constant(as_positive(weights, "weights"))
    raise TypeError(
        "weights must be a positive number, a rule such as ns.steps.ConstantLength(1), "
        f"or a function (k, f, g_norm) -> weight, not {type(weights).__name__}."
    )


def _rising(beta: Callable[[int], float] | float) -> Iterator[float]:
    """Yield beta_1, beta_2, ..., checking what the guarantee asks of them."""
    previous = 0.0
    for k in count(1):
        value = beta(k) if callable(beta) else beta
        if not (isinstance(value, float) and 0 < value < math.inf):
            value = as_positive(value, f"beta({k})" if callable(beta) else "beta")
        if value < previous:
            raise ValueError(
                f"beta falls from {previous:g} to {value:g} at k = {k}. It divides the "
                "sum of subgradients and must never fall; try beta=math.sqrt."
            )
        yield (previous := value)
