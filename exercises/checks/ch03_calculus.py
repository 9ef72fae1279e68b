"""Checks for chapter 3: subdifferential calculus."""

from functools import partial

import numpy as np

from nscourse.functions import Norm1, Norm2, NormInf
from nscourse.grading.authoring import Exercise, Trial, apart, close, show

from ._lines import require_pieces
from ._oracles import draw_matrix, require_member

worst_residual = Exercise("worst-residual-oracle", "An oracle from the rules")


def _try_fit(t: Trial, residual: np.ndarray, x: np.ndarray) -> None:
    A, lam = draw_matrix(t, residual.size, x.size), t.draw(low=1.25)
    b = A @ x - residual
    f, sizes = NormInf().compose(A, -b) + lam * Norm2(), np.abs(residual)
    t.unique = bool(x.any() and sizes.any() and np.sum(sizes == sizes.max()) == 1)
    value, g = t.call({"value": float, "g": x.shape}, A=A, b=b, lam=lam, x=x)
    t.require_unchanged()
    t.expect(value, f(x), "The value")
    if t.unique:
        # A guard such as 1e-12 beside ||x|| is harmless, and shows only when x is tiny.
        tol = 1e-7 if np.abs(x).max() > 1e-3 else 1e-2
        t.expect(g, f.oracle(x)[1], "Here f is differentiable, so g", tol=tol)
    else:
        require_member(t, f, x, g, {})


def _try_smooth_fits(t: Trial, shapes: list[tuple[int, int]]) -> None:
    for (m, n), sign in zip(shapes, (1, -1, -1)):
        residual = t.draw(m, low=-1, high=1)
        residual[t.rng.integers(m)] = sign * t.draw(low=1.5)
        _try_fit(t, residual, t.draw(n, low=1) * t.rng.choice([-1, 1], n))


@worst_residual.part("a square matrix", points=1)
def _(t: Trial) -> None:
    _try_smooth_fits(t, [(2, 2), (2, 2), (4, 4)])


@worst_residual.part("tall and wide matrices", points=1)
def _(t: Trial) -> None:
    _try_smooth_fits(t, [(3, 2), (2, 3), (6, 4)])


@worst_residual.part("at the kinks", points=1)
def _(t: Trial) -> None:
    tie = t.draw(low=1) * np.array([1, -1, 0.5])
    _try_fit(t, tie, t.draw(3, low=1))
    _try_fit(t, np.zeros(3), t.draw(2, low=1))
    _try_fit(t, np.array([0.5, -t.draw(low=1), 0.75]), np.zeros(2))
    _try_fit(t, np.zeros(2), np.zeros(2))
    # These only look like kinks: a zero entry of x or of r, a tiny x, and a near tie.
    _try_fit(t, np.array([0, t.draw(low=1)]), np.array([t.draw(low=1), 0]))
    _try_fit(t, np.array([0.5, -t.draw(low=1)]), t.draw(2, low=1) * 2.0**-31)
    _try_fit(t, t.draw(low=1) * np.array([1, -1 - 2.0**-20]), t.draw(2, low=1))


# About a hundred calls, in each of which an answer may make a debugging plot.
max_norm = Exercise(
    "is-max-norm-subgradient", "The subdifferential of the maximum norm", seconds=12
)


def _try_member(t: Trial, x: np.ndarray, order: np.ndarray, g: list, valid: bool, why: str) -> None:
    """Ask about g, whose entries go to the places `order` and take the signs of x."""
    full = np.zeros(x.size)
    full[order[: len(g)]] = g
    said = t.call({"answer": bool}, x=x, g=np.where(x < 0, -full, full) + 0.0)
    t.require(said == valid, f"The answer should be {valid}. {why}")


def _with_ties(t: Trial, n: int, ties: int, scale: float = 1) -> partial[None]:
    x, order = t.draw(n, low=0.25, high=1), t.rng.permutation(n)
    x[order[:ties]] = t.draw(low=1.5)
    x[order[ties + 1 : ties + 2]] = 0
    return partial(_try_member, t, scale * x * t.rng.choice([-1, 1], n), order)


@max_norm.part("one entry is largest", points=1)
def _(t: Trial) -> None:
    for n, scale in [(2, 1), (2, 1), (3, 1), (3, 1), (5, 1), (3, 2.0**-40), (3, 2.0**40)]:
        attempt = _with_ties(t, n, 1, scale)
        attempt([1], True, "This is the gradient.")
        attempt([-1], False, "The sign of g must be that of the largest entry.")
        attempt([0.5, 0.5], False, "An entry that is not largest in size gets no weight.")
        attempt([0.5], False, "Away from 0 the sizes of the entries of g add up to exactly 1.")
        attempt([1, 0.25], False, "An entry that is not largest in size gets no weight.")
        if n > 2:
            attempt([1, 0, 0.25], False, "A zero entry of x gets no weight either.")
        attempt([0], False, "The zero vector is a subgradient only at the minimiser.")


@max_norm.part("several entries tie", points=1)
def _(t: Trial) -> None:
    ends = "This is a convex combination of the gradients of the tied entries."
    for n, ties in [(2, 2), (3, 2), (4, 3), (5, 3)]:
        attempt, share = _with_ties(t, n, ties), t.draw(low=0.25, high=0.75)
        for corner in ([1], [0, 1]):
            attempt(corner, True, "Each largest entry gives a subgradient.")
        attempt([share, 1 - share], True, ends)
        attempt([0.25, 0.25, 0.5][:ties], ties == 3, "Weights on tied entries add up to 1.")
        attempt([1, 1], False, "Tied gradients may be averaged, but not added.")
        attempt([1 + share, -share], False, "A convex combination has no negative weight.")
        attempt([share, share - 1], False, "Each entry of g must have the sign of that of x.")


@max_norm.part("at the origin", points=1)
def _(t: Trial) -> None:
    for n in (2, 3, 4):
        attempt = partial(_try_member, t, np.zeros(n), t.rng.permutation(n))
        for g in ([0], [-1], [0.25, -0.5], [-0.25, 0.75]):
            attempt(g, True, "At 0 the subdifferential is the whole unit ball of the dual norm.")
        for g in ([0.625, -0.5], [1, 1], [-t.draw(low=1.25)]):
            attempt(g, False, "The dual of the maximum norm adds up the sizes of the entries.")


autodiff = Exercise("fool-autodiff", "Any slope you like from automatic differentiation")


def _bend_elsewhere(w: np.ndarray, a: np.ndarray, b: np.ndarray, c: float) -> float:
    """The largest jump in the network's slope at a point other than c."""
    kinks, jumps = -b[a != 0] / a[a != 0], (w * np.abs(a))[a != 0]
    others = kinks[np.abs(kinks - c) > 1e-9]
    return max((abs(jumps[np.abs(kinks - kink) <= 1e-9].sum()) for kink in others), default=0.0)


def _try_network(t: Trial, slope: float) -> None:
    c = t.draw(low=0.25) * float(t.rng.choice([-1, 1]))
    w, a, b = t.call({"w": (None,), "a": (None,), "b": (None,)}, c=c, slope=slope)
    require_pieces(t, w=w, a=a, b=b)
    # Two piecewise linear functions are equal if they agree at and beyond all their kinks.
    kinks = np.append(-b[a != 0] / a[a != 0], c)
    points = np.array([*kinks, kinks.min() - 1, kinks.max() + 1])
    heights = np.maximum(np.outer(points, a) + b, 0) @ w
    errors = heights - np.abs(points - c)
    line = np.polyval(np.polyfit(points, errors, 1), points)
    at_zero, mirrored = close(heights, np.abs(points), 1e-7), close(heights, abs(points + c), 1e-7)
    is_constant, is_line = close(errors, errors[0] + 0 * errors, 1e-7), close(errors, line, 1e-7)
    mistakes = {
        "Your network is |x|. Its kink belongs at c, so the b_j must depend on c.": at_zero,
        "Your network is |x + c|. The unit relu(x - c) has b = -c.": mirrored,
        "Your network is |x - c| plus a constant. A unit with a = 0 can remove that.": is_constant,
        "Your network is |x - c| plus a sloping line. The units that fool the report must add up "
        "to the zero function.": is_line and not is_constant,
        "Your network has a kink away from c. A unit that bends elsewhere needs a partner that "
        "undoes the bend: relu(u) - relu(-u) is straight.": (
            not (at_zero or mirrored) and _bend_elsewhere(w, a, b, c) > 1e-7
        ),
        "Your network bends by the wrong amount at c. The slope of |x - c| jumps by 2 there.": (
            not is_line and _bend_elsewhere(w, a, b, c) <= 1e-7
        ),
    }
    for x, height in zip(points, heights):
        message = "At x = {}, the value of your network should be {}, not {}."
        message = message.format(show(x), *apart(abs(x - c), height))
        t.require(close(height, abs(x - c), 1e-7), message, mistakes=mistakes)
    reported, at_kink = (w * a) @ (a * c + b > 1e-12), (w * a) @ (np.abs(a * c + b) <= 1e-12)
    t.require(
        close(reported, slope),
        f"Your network is |x - c|, but automatic differentiation gives {show(reported)} at c, "
        f"not {show(slope)}.",
        mistakes={
            "Your report is 0 whatever `slope` is. A unit whose input is exactly 0 at c adds "
            "nothing to it, so some units must bend elsewhere.": close(reported, 0),
            "Your report is the negative of `slope`. Turn the signs of the extra units.": (
                close(reported, -slope)
            ),
            "Your report is twice `slope`: two units carry it.": close(reported, 2 * slope),
            "Your report is off by 1. For |x - c| itself it is 0.": close(abs(reported - slope), 1),
            "You count the units whose input is exactly 0 at c. They report nothing.": (
                close(reported + at_kink, slope) and not close(reported, 0)
            ),
        },
    )


@autodiff.part("a slope that is too large", points=2)
def _(t: Trial) -> None:
    for scale in (1, 1, 100):
        _try_network(t, scale * t.draw(low=1.25))


@autodiff.part("any slope", points=1)
def _(t: Trial) -> None:
    for slope in (t.draw(high=-1.25), 0.0, 1.0, -1.0, t.draw()):
        _try_network(t, slope)


certificate = Exercise("fit-certificate", "Prove a fit optimal, or improve it", seconds=30)


def _try_certificate(t: Trial, A: np.ndarray, residual: np.ndarray, noise: float = 0) -> None:
    x, free = t.draw(A.shape[1]), residual == 0
    b = A @ x - residual
    f = Norm1().compose(A, -np.where(free, b, A @ x - np.sign(residual)))
    least = np.linalg.norm(f.subdifferential(x).min_norm())
    t.unique = bool(free.sum() <= x.size)
    z, g = t.call({"z": b.shape, "g": x.shape}, A=A, b=b + noise * free, x=x)
    t.require_unchanged()
    t.require(
        close(z[~free], np.sign(residual[~free]), 1e-6),
        f"The residuals A @ x - b are {show(residual)}. Where one is not 0, z must be its sign.",
    )
    t.require(np.abs(z).max() <= 1 + 1e-6, "Every entry of z must lie between -1 and 1.")
    t.expect(g, A.T @ z, "For your z, g")
    length = np.linalg.norm(g)
    nearly = "Your g is nearly the shortest, but not within 1e-3. Iterate or search for longer."
    t.require(
        length <= least + 1e-3,
        f"Your g is a subgradient of length {length:.4f}, but the shortest has length {least:.4f}.",
        mistakes={nearly: length <= least + 0.1},
    )


def _fit_with_free_rows(t: Trial, z: np.ndarray, fixed: int) -> tuple[np.ndarray, np.ndarray]:
    """A and residuals whose first rows are free, and give A'z = 0 with the weights z alone."""
    n = z.size
    signs = t.rng.choice([-1.0, 1.0], fixed)
    A = draw_matrix(t, n + fixed, n)
    A[:n] = 4 * np.eye(n) + t.draw(n, n, low=0.75, high=1.5)
    A[-1] = -signs[-1] * (z @ A[:n] + signs[:-1] @ A[n:-1])
    order = t.rng.permutation(n + fixed)
    return A[order], np.r_[np.zeros(n), signs * t.draw(fixed, low=0.25)][order]


@certificate.part("no residual is zero", points=1)
def _(t: Trial) -> None:
    for m, n in [(2, 2), (3, 3), (4, 2), (2, 3)]:
        residual = t.draw(m, low=0.25) * t.rng.choice([-1, 1], m)
        _try_certificate(t, draw_matrix(t, m, n), residual)
    # Residuals that are small, and yet above the threshold.
    for size in (1e-4, 5e-8):
        _try_certificate(t, draw_matrix(t, 3, 2), size * t.rng.choice([-1, 1], 3))


@certificate.part("an optimal fit", points=2)
def _(t: Trial) -> None:
    for n, noise in [(1, 0), (2, 0), (3, 0), (2, 1e-12), (2, -5e-11)]:
        z = t.draw(n, low=0.25, high=0.75) * t.rng.choice([-1, 1], n)
        _try_certificate(t, *_fit_with_free_rows(t, z, 3), noise)


@certificate.part("a fit that can be improved", points=2)
def _(t: Trial) -> None:
    for n, side in [(2, 1), (2, -1), (3, 1)]:
        z = side * np.r_[t.draw(low=2), t.draw(n - 1, low=-0.5, high=0)]
        _try_certificate(t, *_fit_with_free_rows(t, z, 3))
    for m, n, zeros in [(4, 3, 1), (7, 2, 4), (2, 2, 2)]:
        residual = t.draw(m, low=0.25) * (t.rng.permutation(m) >= zeros)
        _try_certificate(t, draw_matrix(t, m, n), residual)
