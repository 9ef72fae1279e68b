"""Grade a class: each student's best verdict on each exercise, and the notes on their files."""

import os
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

from nscourse_tools.grader import catalogue
from nscourse_tools.grader.authoring import Exercise
from nscourse_tools.grader.handin.submissions import Submission
from nscourse_tools.grader.isolated.file_run import FileRun, Settings
from nscourse_tools.grader.isolated.process import GradingError
from nscourse_tools.grader.judge import unmarked
from nscourse_tools.grader.verdict import Outcome, Verdict

__all__ = ["Grade", "GradingError", "Settings", "grade_all"]

MAX_NOTES = 30
_NOTEWORTHY = (
    Outcome.SYNTAX,
    Outcome.NEWER,
    Outcome.TIMEOUT,
    Outcome.MEMORY,
    Outcome.CRASH,
    Outcome.LIBRARY,
    Outcome.UNJUDGED,
)
_BY_ORDER = set(Outcome) - {*_NOTEWORTHY, Outcome.CORRECT}


@dataclass
class Grade:
    """One student's best verdict on each exercise, by id."""

    student: str
    verdicts: dict[str, Verdict]
    notes: list[str] = field(default_factory=list)

    @property
    def total(self) -> int:
        return sum(verdict.earned for verdict in self.verdicts.values())

    @property
    def maximum(self) -> int:
        return sum(verdict.points for verdict in self.verdicts.values())


def grade_all(
    submissions: Sequence[Submission],
    settings: Settings,
    *,
    chapters: set[str] | None = None,
    jobs: int | None = None,
    on_progress: Callable[[], object] = lambda: None,
) -> list[Grade]:
    """Grade in parallel, on `chapters` or else on each submission's own."""
    cancel = threading.Event()

    def grade_one(submission: Submission) -> Grade:
        exercises = catalogue.exercises(submission.chapters() if chapters is None else chapters)
        return grade(submission, exercises, settings, cancel)

    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(jobs or _cores()) as pool:
        try:
            futures = [pool.submit(grade_one, submission) for submission in submissions]
            pending = set(futures)
            while pending:
                # Windows delivers Ctrl-C only between waits.
                done, pending = wait(pending, timeout=0.2, return_when="FIRST_COMPLETED")
                for future in done:
                    future.result()
                    on_progress()
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return min(len(usable(0)) if usable else os.cpu_count() or 1, 8)


def grade(
    submission: Submission,
    exercises: Sequence[Exercise],
    settings: Settings,
    cancel: threading.Event,
) -> Grade:
    """The best that any of the student's files earns on each of `exercises`."""
    absent = "No function named `{}` was found."
    verdicts = {e.id: unmarked(e, Outcome.NOT_ATTEMPTED, absent.format(e.name)) for e in exercises}
    result = Grade(submission.student, verdicts, list(submission.notes))
    documents = submission.documents
    for document in documents:
        notes = FileRun(document, verdicts, settings, cancel).run(exercises)
        result.notes += [f"{document.name}, {n}" if len(documents) > 1 else n for n in notes]
        # The student's `check` met the cells in the order in which they were run.
        # An answer seems not attempted if its definition failed, which leaves a note.
        by_order = _BY_ORDER if notes else _BY_ORDER - {Outcome.NOT_ATTEMPTED}
        failed = [exercise for exercise in exercises if verdicts[exercise.id].outcome in by_order]
        if failed and (as_run := document.as_run()):
            FileRun(as_run, verdicts, settings, cancel).run(failed)
    result.notes += _chapter_notes(submission, exercises)
    result.notes = [*_answer_notes(result), *dict.fromkeys(result.notes)]
    outcomes = {verdict.outcome for verdict in result.verdicts.values()}
    if not result.notes and outcomes == {Outcome.NOT_ATTEMPTED}:
        result.notes.append("no exercise attempted: is this the blank copy, or was it not saved?")
    if len(result.notes) > MAX_NOTES:
        result.notes[MAX_NOTES:] = [f"and {len(result.notes) - MAX_NOTES} more"]
    return result


def _chapter_notes(submission: Submission, exercises: Sequence[Exercise]) -> list[str]:
    notes = []
    held = [(document.name, document.chapters()) for document in submission.documents]
    for chapter, members in catalogue.chapters().items():
        names = [name for name, chapters in held if chapter in chapters]
        number = int(chapter[:2])
        if members[0] not in exercises:
            notes += [f"{name}: chapter {number} is not being graded" for name in names]
        elif len(names) > 1:
            notes.append(f"chapter {number}: each exercise's best of {', '.join(names)}")
        elif held and not names:
            notes.append(f"chapter {number}: nothing handed in")
    return notes


def _answer_notes(result: Grade) -> list[str]:
    """Name the answers that failed for a reason other than their mathematics."""
    notes = []
    for verdict in result.verdicts.values():
        # Of several time-outs, the last had the most time.
        briefs = {mark.outcome: f" ({mark.brief})" for mark in verdict.marks if mark.brief}
        for mark in verdict.marks:
            if mark.outcome in _NOTEWORTHY:
                notes.append(f"{verdict.id}: {mark.outcome}{briefs.get(mark.outcome, '')}")
            elif mark.outcome == Outcome.ERROR:
                cause = mark.message.split("\n")[0].split("`) with ")[-1]
                notes.append(f"{verdict.id}: {cause[:100]}")
    return list(dict.fromkeys(notes))
