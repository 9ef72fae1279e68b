"""The bundle method's calls to the oracle, and what it tells the driver about them."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from ..._inputs import Vector
from ..._linalg import EPS
from ...sets import Box
from ..running.common import projection
from ..running.oracle import ZeroSubgradient
from ..running.protocol import RunEnded, State, Stop
from .master import Plan
from .stopping import StoppingTest

Answer = TypeVar("Answer")

_MOST_SHORTENINGS = 12  # of one step
_MOST_WASTED = 150  # calls outside the domain of f, with no gain between them


class Trials:
    """Finds a trial point where f is finite, and turns it into a state."""

    def __init__(self, test: StoppingTest) -> None:
        self.test, self.cuts, self.rule = test, test.cuts, test.rule
        self.oracle = self.cuts.oracle
        self.chosen: dict[str, float] = {}  # the columns of the latest master problem
        self.never_negative = self.cuts.centre >= 0
        self.last_gain = math.inf, 0  # f after it, and the calls outside until then

    def start(self) -> Generator[State, None, tuple[Vector, float, Vector]]:
        """Return the first centre, f and g."""
        x = self.cuts.centre
        return x, *(yield from self._call(self.oracle, x))

    def along(
        self, plan: Plan
    ) -> Generator[State, None, tuple[Vector, Vector, float, Vector]]:
        """Return d, y = centre + d, f and g. The step is shortened until f is finite."""
        cuts, d, misses = self.cuts, plan.step, 0
        if cuts.value < self.last_gain[0] - self.test.negligible:
            self.last_gain = cuts.value, self.oracle.outside
        while True:
            y = cuts.centre + d
            if not misses:  # projecting again could round a point back to the edge
                y = projection(self.rule.metric.constraint)(y)
            predicted = -cuts.model(d)
            self.chosen = {"mu": plan.mu, "predicted": predicted, "cuts": len(cuts)}
            answer = yield from self._call(self.oracle.trial, y)
            # At a smooth minimiser any other slope is huge, however short the step.
            if (
                answer
                and answer[0] - cuts.value < 1e300
                and (cuts.can_hold(answer[1]) or self._is_held(y, d / 10, misses + 1))
            ):
                f, g = answer
                self.never_negative &= y >= 0
                self.test.note(d, cuts.value - f + g.dot(d))
                return d, y, f, g
            d, misses = self.rule.shorten(y - cuts.centre), misses + 1
            if self._is_held(y, d, misses):
                plan = self._plan_inside(y)
                d, misses = plan.step, 0

    def _is_held(self, y: Vector, d: Vector, misses: int) -> bool:
        """Tell whether shorter steps have stopped helping. y is the latest that failed."""
        cuts = self.cuts
        wasted = self.oracle.outside - self.last_gain[1]
        fall = -cuts.model(d)
        tiny = misses >= _MOST_SHORTENINGS and fall <= EPS**0.5 * self.test.negligible
        return (
            tiny or fall <= 4 * EPS * abs(cuts.value) or wasted > _MOST_WASTED + y.size
        )

    def _plan_inside(self, y: Vector) -> Plan:
        """Guess that the domain is x >= 0, as it mostly is, or end the run at its edge."""
        box = self.rule.metric.constraint or Box()
        if not (isinstance(box, Box) and (y[self.never_negative] < 0).any()):
            raise self.oracle.at_edge()
        guess = np.where(self.never_negative, 0.0, -math.inf)
        self.rule.confine(Box(np.maximum(box.lower, guess), box.upper), y.size)
        self.last_gain = self.cuts.value, self.oracle.outside
        plan = self.test(self.rule.solve_master(self.cuts, self.test.negligible))
        if isinstance(plan, Stop):
            raise RunEnded(*plan)
        return plan

    def _call(
        self, call: Callable[[Vector], Answer], y: Vector
    ) -> Generator[State, None, Answer]:
        """Return call(y). A zero subgradient gets all the weight, and ends the run."""
        try:
            return call(y)
        except ZeroSubgradient:
            f = self.oracle.last_f
            weights = np.zeros((self.oracle.calls, *self.cuts.weight_shape))
            weights[-1] = 1.0
            info = self._columns(True, f)
            yield State(y, f, info=info, outputs={"centre": y, "weights": weights})
            raise

    def state(self, y: Vector, f: float, serious: bool) -> State:
        """Return the state for a trial point whose cut has been stored."""
        info, test = self._columns(serious, self.cuts.value), self.test
        return State(y, f, test.lower_bound, float(serious), info, _Outputs(test))

    def _columns(self, serious: bool, centre_value: float) -> dict[str, float]:
        chosen = self.chosen or {"mu": self.rule.mu, "predicted": 0.0, "cuts": 0}
        return {"serious": serious, **chosen, "centre_value": centre_value}


class _Outputs(Mapping[str, Any]):
    """The centre and the weights on the calls, worked out only when someone looks."""

    def __init__(self, test: StoppingTest) -> None:
        self.cuts = test.witness

    def __getitem__(self, name: str) -> Vector:
        if name == "centre":
            return self.cuts.centre
        if name == "weights":
            return self.cuts.call_weights(self.cuts.oracle.calls)
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(("centre", "weights"))

    def __len__(self) -> int:
        return 2
