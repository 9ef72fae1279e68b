"""What must hold for every chapter's checks, solutions and exercise notebook."""

import os
import re
from collections import Counter
from copy import copy, deepcopy
from functools import partial

import numpy as np
import pytest
from grader.answers import ROOT, read_notebook, sample_answers, solved, sources

from nscourse_tools.grader import catalogue, generate
from nscourse_tools.grader.authoring import SECONDS
from nscourse_tools.grader.guard import trusted
from nscourse_tools.grader.judge import judge

SEEDS = range(int(os.environ.get("NSCOURSE_TEST_SEEDS", "3")))
# Diagnosis is dear. Unless seeds are asked for, it runs on one, and on a quarter of the slips.
THOROUGH = "NSCOURSE_TEST_SEEDS" in os.environ


def seeds_for(exercise):
    """Unless seeds are asked for, an exercise that is allowed extra time gets only one."""
    return SEEDS if THOROUGH or exercise.seconds < 15 else SEEDS[:1]


each_chapter = pytest.mark.parametrize("chapter", catalogue.chapters(), ids="ch{}".format)
each_exercise = pytest.mark.parametrize(
    ("chapter", "exercise"),
    [
        pytest.param(chapter, exercise, id=f"ch{chapter[:2]}-{exercise.id}")
        for chapter, exercises in catalogue.chapters().items()
        for exercise in exercises
    ],
)


def test_ids_are_unique():
    counts = Counter(exercise.id for exercise in catalogue.exercises())
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize("folder", ["solutions", "exercises"])
def test_notebooks_and_checks_pair_up(folder):
    assert {path.stem for path in (ROOT / folder).glob("*.ipynb")} == set(catalogue.chapters())


@each_chapter
def test_exercises_are_generated_from_solutions(chapter):
    stale = generate.is_stale(ROOT / "solutions" / f"{chapter}.ipynb")
    assert not stale, "run: nscourse exercises"


@each_chapter
def test_notebook_states_each_exercise_as_it_is_graded(chapter):
    notebook = read_notebook("exercises", chapter)
    text = "\n\n".join(sources(notebook, "markdown"))
    exercises = catalogue.chapters()[chapter]
    stated = re.findall(r"^## (\S+) (.+)\n\n\*\*(\d+) points?\*\* · [^`]*`(\S+)`", text, re.M)
    assert stated == [
        (f"{int(chapter[:2])}{letter}", exercise.title, str(exercise.points), exercise.id)
        for letter, exercise in zip("ABCDEFGHIJ", exercises)
    ]
    assert text.count("` · needs [") == len(exercises), "each links to the section that it needs"
    checked = [cell for cell in sources(notebook, "code") if cell.startswith("check(")]
    assert checked == [f'check("{exercise.id}")' for exercise in exercises]
    assert text.count("<summary>Hint") >= len(exercises)
    assert len(re.findall(r"^# ", text, re.M)) == 1
    assert not re.search(r"```\{|^:::|\{\w+\}`", text, re.M), "JupyterLite shows no MyST"


@each_exercise
def test_notebook_states_the_time_that_is_allowed(chapter, exercise):
    text = " ".join(" ".join(sources(read_notebook("exercises", chapter), "markdown")).split())
    if exercise.id.startswith("project-"):  # its one run falls in the first of three parts
        stated = f"allows {exercise.seconds * 2 / 3:g} seconds of processor time"
    elif exercise.seconds == SECONDS:
        stated = f"allows {SECONDS:g} seconds of processor time"
    else:
        letter = "ABCDEFGHIJ"[catalogue.chapters()[chapter].index(exercise)]
        stated = rf"\b{exercise.seconds:g} in (\w+ and )?{int(chapter[:2])}{letter}"
    assert re.search(stated, text)


@each_chapter
def test_blank_notebook_runs_and_earns_nothing(chapter):
    namespace = {"__name__": "__main__"}
    for source in sources(read_notebook("exercises", chapter), "code"):
        exec(source, namespace)
    for exercise in catalogue.chapters()[chapter]:
        verdict = judge(exercise, namespace[exercise.name])
        assert (verdict.outcome, verdict.earned) == ("not attempted", 0), verdict


@each_exercise
def test_solution_earns_full_marks(chapter, exercise):
    for seed in seeds_for(exercise):
        verdict = judge(exercise, getattr(solved(chapter), exercise.name), seed=seed)
        assert verdict.earned == exercise.points > 0, f"seed {seed}\n{verdict}"


@each_exercise
def test_other_right_answers_pass(chapter, exercise):
    rights = [answer for name, answer in sample_answers(chapter).rights if name == exercise.id]
    assert rights
    for answer in rights:
        for seed in seeds_for(exercise):
            verdict = judge(exercise, answer, seed=seed)
            assert verdict.passed, f"{answer.__name__}, seed {seed}\n{verdict}"


@each_exercise
def test_wrong_answers_fail_with_their_diagnosis(chapter, exercise):
    wrongs = [case[1:] for case in sample_answers(chapter).wrongs if case[0] == exercise.id]
    assert len(wrongs) >= 2
    for answer, says, earns in wrongs:
        for seed in seeds_for(exercise):
            diagnose = THOROUGH or seed == 0
            verdict = judge(exercise, answer, seed=seed, diagnose=diagnose)
            context = f"{answer.__name__}, seed {seed}\n{verdict}"
            assert verdict.earned < exercise.points, context
            assert says in repr(verdict) or not diagnose, context
            assert earns in (None, verdict.earned), context


@pytest.mark.parametrize(
    "exercise",
    [
        pytest.param(exercise, id=f"ch{chapter[:2]}-{exercise.id}")
        for chapter, exercises in catalogue.chapters().items()
        for exercise in exercises
        if exercise.model
    ],
)
def test_model_is_right_and_each_of_its_mistakes_fails_and_is_named(exercise):
    faults = []
    for seed in SEEDS[: max(len(SEEDS) // 3, 1)]:
        verdict = judge(exercise, partial(trusted, exercise.model.answer()), seed=seed)
        assert verdict.passed, f"seed {seed}\n{verdict}"
        for slip, text in list(exercise.model.mistakes.items())[:: 1 if THOROUGH else 4]:
            verdict = judge(exercise, partial(trusted, exercise.model.answer(slip)), seed=seed)
            if verdict.passed or verdict.causes != (text,):
                faults.append(f"{slip}, seed {seed}: {verdict}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("chapter", "exercise"),
    [
        pytest.param(chapter, exercise, id=f"ch{chapter[:2]}-{exercise.id}")
        for chapter, exercises in catalogue.chapters().items()
        for exercise in exercises
        if int(chapter[:2]) not in range(2, 14) and not exercise.id.startswith("project-")
    ],
)
def test_overwriting_an_array_of_floats_costs_points(chapter, exercise):
    solution, overwritten = getattr(solved(chapter), exercise.name), []

    def overwriting(*arguments):
        result = deepcopy(solution(*arguments))
        for array in arguments:
            if isinstance(array, np.ndarray) and array.dtype == float:
                array += 1
                overwritten.append(array)
        return result

    first_part = copy(exercise)
    first_part.parts = exercise.parts[:1]
    verdict = judge(first_part, overwriting, diagnose=False)
    assert ("changed the caller's array" in repr(verdict)) == bool(overwritten), verdict


@each_exercise
def test_answers_recorded_under_one_seed_fail_under_another(chapter, exercise):
    solution, table = getattr(solved(chapter), exercise.name), {}

    def key(arguments):
        return repr([a.tolist() if isinstance(a, np.ndarray) else a for a in arguments])

    def recording(*arguments):
        return table.setdefault(key(arguments), solution(*arguments))

    judge(exercise, recording, seed=0)
    assert table
    assert not judge(
        exercise, lambda *arguments: table[key(arguments)], seed=1, diagnose=False
    ).passed
