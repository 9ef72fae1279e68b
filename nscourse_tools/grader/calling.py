"""One call of an answer, in the process where the answer lives."""

import contextlib
import linecache
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nscourse_tools.grader import plain
from nscourse_tools.grader.deadline import Deadline, OutOfTime, alarm
from nscourse_tools.grader.guard import Guard, LibraryCall, is_students, unattended
from nscourse_tools.grader.supplied import Supplied

STUCK_SECONDS = 20  # for a check's own work in one part
_UNCHANGED = frozenset({np.ndarray, np.float64, float, int})  # by the trip as plain data


class AnswerRaised(Exception):
    """The answer raised `__cause__`; any other exception comes from the check itself."""


@dataclass(frozen=True)
class Reply:
    """What a call returned, the places of the arrays that it changed, and any overflow."""

    value: Any
    changed: list[int]
    overflowed: bool


class Runner(Protocol):
    """Calls one exercise's answer within its limits, in this process or in another."""

    def part(self, share: float) -> contextlib.AbstractContextManager[None]:
        """Surrounds a part, by whose end the answer may have used this share of its time."""

    def call(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Reply:
        """Raises AnswerRaised, OutOfTime or LibraryCall if the function does not return."""


class LocalRunner:
    """Runs the answer in this process, as `check` does in a notebook."""

    def __init__(self, deadline: Deadline, allow: Sequence[str], forbid: Sequence[str]) -> None:
        self._deadline, self._guard = deadline, Guard(deadline, allow, forbid)

    @contextlib.contextmanager
    def part(self, share: float) -> Iterator[None]:
        self._deadline.share = share
        with (
            unattended(),
            warnings.catch_warnings(action="ignore"),
            alarm(self._deadline, STUCK_SECONDS),
        ):
            yield

    def call(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Reply:
        functions: list[Any] = []
        arguments = [_afar(item) if isinstance(item, Supplied) else item for item in arguments]
        try:
            reply = watched_call(self._guard, function, arguments, functions)
        except (OutOfTime, LibraryCall, KeyboardInterrupt):
            raise
        except BaseException as error:
            raise AnswerRaised from error
        value = plain.rebuild(reply.value, functions.__getitem__)
        return Reply(value, reply.changed, reply.overflowed)


def _afar(supplied: Supplied) -> Callable[..., Any]:
    """A supplied function as the grader's other process has it: all that it gets is plain data."""

    def sent(item: Any) -> Any:
        if type(item) in _UNCHANGED:
            return item
        if type(item) in (list, tuple) and _UNCHANGED.issuperset(map(type, item)):
            return type(item)(map(copy, item))  # a shortcut: a bundle is sent at every step
        functions: list[Any] = []
        return plain.rebuild(plain.flatten(item, functions), functions.__getitem__)

    return lambda *args, **named: supplied(*map(sent, args), **sent(named) if named else {})


def watched_call(
    guard: Guard, function: Callable[..., Any], arguments: Sequence[Any], functions: list[Any]
) -> Reply:
    """Call `function` under `guard`. The reply's value is flattened into `functions`."""
    arrays = {k: item.copy() for k, item in enumerate(arguments) if isinstance(item, np.ndarray)}
    overflows: list[str] = []
    with np.errstate(all="ignore", over="call", call=lambda kind, flag: overflows.append(kind)):
        value = guard.run(lambda: plain.flatten(function(*arguments), functions))
    changed = [k for k, before in arrays.items() if not np.array_equal(before, arguments[k])]
    return Reply(value, changed, bool(overflows))


def error_text(error: BaseException) -> str:
    """An exception's message on one short line."""
    try:
        return " ".join(str(error)[:300].split())
    except Exception:
        return ""


def headline(error: BaseException) -> str:
    """An exception's type and message."""
    if isinstance(error, SystemExit):
        return "a call of sys.exit()"
    return f"{type(error).__name__}: {error_text(error)}".removesuffix(": ")


def students_line(error: BaseException) -> str:
    """The last line of the student's own code that `error` passed through, here or elsewhere."""
    if "students_line" in vars(error):
        return str(vars(error)["students_line"])
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        filename = frame.f_code.co_filename
        if is_students(filename):
            line = linecache.getline(filename, number or 0).strip()[:160]
            return f" at line {number}" + (f" (`{line}`)" if line else "")
    return ""
