"""Checks for chapter 2: subgradients."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from nscourse.grading.authoring import Exercise, Trial, close, show

hinge = Exercise("hinge-oracle", "An oracle for the hinge")


NEAR_THE_KINK = (
    "Your oracle goes wrong only on very small or very large numbers. A tolerance, rounding or "
    "a finite difference does that. Compare x with 0 exactly, and write the slope down."
)


def _try_hinge(t: Trial, x: float) -> None:
    t.unique = x != 0
    value, g = t.call({"value": float, "g": float}, x=x)
    extreme = {NEAR_THE_KINK: g} if x and not 1e-3 < abs(x) < 1e3 else {}
    t.expect(value, max(x, 0.0), "The value", unit=abs(x) or 1)
    if x:
        t.expect(g, float(x > 0), "Here f is differentiable, so g", tol=1e-6, mistakes=extreme)
    steep = {"At the kink, your slope is not between the slopes of the two pieces.": g}
    t.require_subgradient(lambda y: max(float(y), 0.0), x, g, mistakes=steep)


@hinge.part("away from the kink", points=1)
def _(t: Trial) -> None:
    for scale in (1, 0.25, 100, 1e-6, 1e-14, 1e12):
        for side in (1, -1):
            _try_hinge(t, side * scale * t.draw(low=0.25))


@hinge.part("at the kink", points=1)
def _(t: Trial) -> None:
    _try_hinge(t, 0.0)
    # The constant answer (0, 0) is right at the kink, but it is no oracle.
    _try_hinge(t, t.draw(low=0.25))


# About a hundred calls, in each of which an answer may make a debugging plot.
parabolas = Exercise("is-parabolas-subgradient", "The whole subdifferential", seconds=12)


def _try_slope(t: Trial, a: float, b: float, x: float, g: float, valid: bool, why: str) -> None:
    said = t.call({"answer": bool}, a=a, b=b, x=x, g=g)
    t.require(said == valid, f"The answer should be {valid}. {why}")


@parabolas.part("where one parabola is higher", points=1)
def _(t: Trial) -> None:
    for side in (1, -1) * 3:
        x, far, near = t.draw(), side * t.draw(low=2), t.draw(low=-1.75, high=1.75)
        for a, b in [(x - far, x - near), (x - near, x - far)]:
            _try_slope(t, a, b, x, 2 * far, True, "This is the slope of the higher parabola.")
            _try_slope(t, a, b, x, 2 * near, False, "The lower parabola plays no part here.")
            for g in (far + near, far, -2 * far, 2 * far + 0.125, 2 * far - 2**-10):
                _try_slope(t, a, b, x, g, False, "Here f is differentiable, with another slope.")
    a, x = t.draw(), t.draw(low=3.25, high=5)
    _try_slope(t, a, a, x, 2 * (x - a), True, "The two parabolas are one, and this is its slope.")
    _try_slope(t, a, a, x, 0.0, False, "The two parabolas are one, and it has no kink.")
    _try_slope(t, a - 1, a + 1, a + 2**-10, 0.0, False, "x is near the kink, but not on it.")


@parabolas.part("where they cross", points=2)
def _(t: Trial) -> None:
    for side in (1, -1) * 3:
        x, half = t.draw(), side * t.draw(low=0.5)
        attempt = partial(_try_slope, t, x - half, x + half, x)
        for slope in (2 * half, -2 * half):
            attempt(slope, True, "At a kink the slopes of both parabolas are subgradients.")
        for share in (0.0, 0.75, -0.25):
            attempt(2 * half * share, True, "This slope lies between those of the parabolas.")
        for share in (1.125, -1.125, 1 + 2**-10):
            attempt(2 * half * share, False, "This line is steeper than either parabola.")


farthest = Exercise("farthest-site-oracle", "An oracle for a maximum")


def _worst_distance(sites: np.ndarray, x: np.ndarray) -> float:
    return max(float((x - site) @ (x - site)) for site in sites)


def _try_sites(t: Trial, sites: np.ndarray, x: np.ndarray) -> None:
    f = partial(_worst_distance, sites)
    active = [2 * (x - site) for site in sites if _worst_distance(site[None], x) == f(x)]
    t.unique = len(active) == 1
    value, g = t.call({"value": float, "g": x.shape}, sites=sites, x=x)
    t.expect(value, f(x), "The value", unit=f(x) or 1)
    if t.unique:
        t.expect(g, active[0], "One site is farthest, so g", unit=f(x) ** 0.5 or 1)
        return
    # The subdifferential is a segment, so these two directions decide the matter.
    edge, offset = active[-1] - active[0], g - active[0]
    across = offset - edge * (offset @ edge) / (edge @ edge or 1.0)
    t.require_subgradient(f, x, g, directions=[edge, across])


@farthest.part("one site is farthest", points=2)
def _(t: Trial) -> None:
    for m, n in [(2, 2), (3, 2), (1, 3), (4, 3), (3, 3), (6, 4), (3, 1)]:
        x, offsets = t.draw(n), t.draw(m, n, low=-1, high=1)
        offsets[t.rng.integers(m), t.rng.integers(n)] = t.draw(low=2.25) * (-1) ** m
        _try_sites(t, x + offsets, x)
    # The farthest site is neither the farthest along an axis nor by the sum over the axes.
    x, offsets = t.draw(2), np.array([[2.5, 1.5], [2.75, 0], [-2, 2.0625]])
    for scale in (1, 2.0**-20, 2.0**20):
        _try_sites(t, scale * (x + t.rng.permutation(offsets)), scale * x)
    _try_sites(t, x[None], x)


@farthest.part("two sites tie", points=1)
def _(t: Trial) -> None:
    for n in (2, 2, 3, 4):
        x, offset = t.draw(n), t.draw(n, low=1)
        mirrored = offset * np.r_[-1, np.ones(n - 1)]
        _try_sites(t, x + t.rng.permutation([offset, mirrored, offset / 4]), x)


slopes = Exercise("downhill-and-uphill", "A subgradient that points the wrong way")


def _kinked_problem(t: Trial, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights and a point whose zero entries outweigh the others, if only just."""
    zero = t.rng.permutation(n) < n // 2
    x = np.where(zero, 0.0, t.draw(n, low=0.25) * t.rng.choice([-1, 1], n))
    w = t.draw(n, low=0.5, high=2) + 0.125
    while w[zero] @ w[zero] <= w[~zero] @ w[~zero]:
        w[zero] += 0.25
    return w, x


def _call_slopes(t: Trial) -> Iterator[tuple[Any, ...]]:
    for n, scale in [(2, 1), (2, 1), (3, 1), (5, 1), (6, 1), (3, 2.0**-40)]:
        w, x = _kinked_problem(t, n)
        yield w, x, *t.call({"g_down": x.shape, "g_up": x.shape}, w=w, x=scale * x)


def _require_in_box(t: Trial, name: str, w: np.ndarray, x: np.ndarray, g: np.ndarray) -> None:
    """The subdifferential depends on the signs of x alone."""
    fixed, want = x != 0, w * np.sign(x)
    mistakes = {
        f"`{name}` is turned round where x is not 0. There a subgradient is w * sign(x).": -want,
        f"`{name}` lacks the weights: the slope of w|x| is w times the sign of x.": np.sign(x),
        f"`{name}` lacks the signs: where x is negative, w|x| has the slope -w.": w,
        f"`{name}` has x itself where the sign of x belongs.": w * x,
        f"`{name}` is zero where x is not. There f is differentiable, and g has no choice.": 0 * w,
    }
    t.require(
        close(g[fixed], want[fixed]),
        f"`{name}` = {show(g)} is not a subgradient: where x is not zero, "
        f"its entries must be {show(want[fixed])}.",
        mistakes={text: close(g[fixed], h[fixed]) for text, h in mistakes.items()},
    )
    t.require(
        np.all(np.abs(g) <= w * (1 + 1e-9)),
        f"`{name}` = {show(g)} is not a subgradient.",
        mistakes={f"Where x_i = 0, `{name}` is too steep: it must lie between -w_i and w_i.": True},
    )


@slopes.part("steepest descent", points=2)
def _(t: Trial) -> None:
    for w, x, g, other in _call_slopes(t):
        _require_in_box(t, "g_down", w, x, g)
        swapped = close(other, w * np.sign(x))
        t.require(
            close(g[x == 0], x[x == 0]),
            f"`g_down` = {show(g)} is a subgradient, but not the shortest one.",
            mistakes={
                "You return `g_down` and `g_up` in each other's place.": swapped,
                "Steepest descent comes from the shortest subgradient, and the free entries of "
                "`g_down` are not as small as they can be.": not swapped,
            },
        )


@slopes.part("the way up", points=2)
def _(t: Trial) -> None:
    for w, x, down, g in _call_slopes(t):
        _require_in_box(t, "g_up", w, x, g)
        rate = w[x == 0] @ np.abs(g[x == 0]) - w[x != 0] @ w[x != 0]
        timid = (
            "The free entries of `g_up` are too small. The step must gain more on the zero "
            "entries of x than it loses on the others."
        )
        t.require(
            rate > 1e-7,
            f"`g_up` = {show(g)} is a subgradient, but f does not rise along its negative: "
            f"the directional derivative is {show(rate)}.",
            mistakes={timid: close(down[x == 0], x[x == 0]) or g[x == 0].any()},
        )
