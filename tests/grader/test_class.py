"""nscourse check and nscourse grade, end to end, on a class that makes every mistake."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest
from grader.answers import ROOT
from grader.handins import (
    BLANK,
    CHAPTER,
    FULL,
    HINGE,
    POINTS,
    SOLVED,
    WITHOUT_HINGE,
    archive,
    hinge_that,
    notebook,
    read_table,
    script,
    with_hinge,
    write,
)

from nscourse_tools.cli import main
from nscourse_tools.grader.handin import report
from nscourse_tools.grader.handin.marking import Grade

WRONG_HINGE = "def hinge_oracle(x):\n    return -1, 0"
STEEP_HINGE = "def hinge_oracle(x):\n    return max(x, 0), 1.1 if x == 0 else float(x > 0)"
USES_HELPER = "def hinge_oracle(x):\n    return max(x, FLOOR[0]), slope(x)"
HELPERS = "FLOOR = np.zeros(1)\ndef slope(x):\n    return float(x > 0)"
UNCHECKED = [cell for cell in with_hinge(HELPERS, USES_HELPER) if "check(" not in cell]
HOG = "hoard = [bytearray(50_000_000) for _ in range(20)]"

# name: (cells, total, what the notes must say; nothing at all if empty)
NOTEBOOKS = {
    "Zoë Ex5 final (2)": (["%matplotlib inline\n!pip install nothing", *SOLVED], FULL, ()),
    "blank": (BLANK, 0, ("no exercise attempted",)),
    "partly": (with_hinge(STEEP_HINGE), FULL - 1, ()),
    "duplicates": ([WRONG_HINGE, *SOLVED, WRONG_HINGE, *BLANK], FULL, ()),
    "reversed": (with_hinge("import math", HELPERS + "\nmath.e", USES_HELPER)[::-1], FULL, ()),
    "rebinds": ([*UNCHECKED, "FLOOR += 9\nslope = np = hinge_oracle = None"], FULL, ()),
    "helper after": ([*with_hinge(USES_HELPER), HELPERS, "slope = 3"], FULL, ()),
    "helper mended": ([*with_hinge(HELPERS, "slope = abs", USES_HELPER), HELPERS], FULL, ()),
    "renamed": (
        with_hinge(HINGE.replace("hinge_oracle", "mine"), "check('hinge-oracle', mine)"),
        FULL,
        (),
    ),
    "syntax": (hinge_that("if x"), WITHOUT_HINGE, ("hinge-oracle: syntax error",)),
    "loop": (hinge_that("while True: pass"), WITHOUT_HINGE, ("used over 0.6 s", "0.6 s allowed")),
    "sleeps": (hinge_that("import time; time.sleep(99)"), WITHOUT_HINGE, ("2.4 s of waiting",)),
    "loop in C": (hinge_that("sum(range(10**10))"), WITHOUT_HINGE, ("hinge-oracle: timed out",)),
    "hog": (hinge_that(HOG), WITHOUT_HINGE, ("hinge-oracle: out of memory",)),
    "crash": (hinge_that("import os; os.abort()"), WITHOUT_HINGE, ("hinge-oracle: crashed",)),
    "asks": (hinge_that("input()"), WITHOUT_HINGE, ("input()",)),
    "exits": (hinge_that("import sys; sys.exit()"), WITHOUT_HINGE, ("sys.exit",)),
    "flood": (hinge_that("print('x' * 10**6)"), FULL, ("hinge-oracle: flood of output",)),
    "bad cells": (
        [
            *("import os, sys\nos._exit(3)", "while True: print('x' * 999)", HOG, "sys.exit()"),
            *("input()", "1 +", "os.system('echo')", f"open('{CHAPTER}.ipynb', 'w').close()"),
            *SOLVED,
        ],
        FULL,
        ("cell 1, line 2: crashed", "cell 2, line 1: timed out", "flood", "out of memory")
        + ("sys.exit", "input()", "cell 6, line 1: syntax error", "start or stop programs"),
    ),
    "newer": (
        with_hinge("def hinge_oracle[T](x: T):\n    return max(x, 0), float(x > 0)"),
        *((WITHOUT_HINGE, ("needs Python 3.12",)) if sys.version_info < (3, 12) else (FULL, ())),
    ),
    "=1+1": (hinge_that("raise ValueError('<script>;=1')"), WITHOUT_HINGE, ("<script>;'=1",)),
}
FILES = {f"{name}.ipynb": notebook(cells) for name, (cells, _, _) in NOTEBOOKS.items()} | {
    "stored.ipynb": notebook(BLANK, outputs=[{"text": "hinge-oracle: correct, 2 of 2 points"}]),
    "script.py": script(hinge_that("if x")).replace("\n", "\r\n").encode("utf-16"),
    "two versions/a.ipynb": notebook(with_hinge(WRONG_HINGE)),
    "two versions/b.py": HINGE,
    "module.zip": archive(
        {"a.ipynb": notebook(with_hinge("from my import *", USES_HELPER))}
        | {"my.py": f"import numpy as np\n{HELPERS}", "numpy.py": "1 / 0"}
    ),
    "corrupt.ipynb": notebook(SOLVED)[:500],
}
EXPECTED = {name.replace("=", "'="): case[1:] for name, case in NOTEBOOKS.items()} | {
    "stored": (0, ("no exercise attempted",)),
    "script": (WITHOUT_HINGE, ("hinge-oracle: syntax error",)),
    "two versions": (FULL, ("best of a.ipynb, b.py",)),
    "module": (FULL, ()),
    "corrupt": (0, ("corrupt notebook",)),
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    home = tmp_path_factory.mktemp("a class é")
    folder = write(home / "in", FILES)
    before, children = contents(folder), psutil.Process().children()
    options = ["--seed", "11", "--time-limit", "0.6", "--memory", "200", "--jobs", "2"]
    assert main(["grade", str(folder), "--csv", str(home / "grades.csv"), *options]) == 0
    return SimpleNamespace(
        table=read_table(home / "grades.csv"),
        pages=home / "grades-feedback",
        unchanged=contents(folder) == before,
        left=set(psutil.Process().children()) - set(children),
    )


@pytest.mark.parametrize("student", EXPECTED)
def test_points_and_notes(graded, student):
    row, (total, says) = graded.table[student], EXPECTED[student]
    assert (int(row["total"]), int(row["max"])) == (total, FULL), row
    assert all(text in row["notes"] for text in says) if says else not row["notes"], row


def test_table_has_a_row_a_student_and_a_column_an_exercise(graded):
    assert set(graded.table) == set(EXPECTED)
    assert list(graded.table["partly"]) == ["student", "total", "max", *POINTS, "notes"]
    assert {name: int(graded.table["partly"][name]) for name in POINTS} == POINTS | {
        "hinge-oracle": 1
    }


def test_nothing_is_changed_or_left_running(graded):
    assert graded.unchanged
    assert not graded.left


def test_pages_explain_and_keep_text_as_text(graded):
    pages = {path.stem: path.read_text("utf-8") for path in graded.pages.rglob("*.html")}
    assert len(pages) == len(EXPECTED) + 1
    assert "g = 1.1 is not a subgradient" in pages["partly"]
    assert "line 2 (<code" in pages["1-1"] and "&lt;script&gt;" in pages["1-1"]
    assert not any("<script" in page for page in pages.values())
    assert "2.1 An oracle for the hinge" in pages["index"]
    assert pages["index"].split("<small>")[1].startswith("hinge-oracle")


def test_chapters_option_sets_the_maximum_and_outputs_are_not_students(tmp_path):
    write(tmp_path, {"essay.pdf": ""})
    for _ in range(2):
        assert main(["grade", str(tmp_path), "--csv", f"{tmp_path}/g.csv", "--chapters", "2"]) == 0
    assert {name: row["max"] for name, row in read_table(tmp_path / "g.csv").items()} == {
        "essay": str(FULL)
    }


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("check missing.ipynb", "does not exist"),
        ("check in/a.py --seed -1", "whole number"),
        ("grade in/a.py", "use nscourse check"),
        ("grade in --chapters 21", "Choose among 1"),
        ("grade in --csv in/a.py", "would not be a CSV"),
        ("grade in --csv in/a.py/g.csv", "Cannot write"),
        ("grade empty", "no submissions"),
    ],
)
def test_bad_arguments_get_a_message(arguments, says, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write(tmp_path, {"in/a.py": HINGE, "empty/.keep": ""}))
    assert main(arguments.split()) == 2
    assert says in capsys.readouterr().err


def test_check_exits_with_zero_only_on_full_marks(tmp_path, capsys):
    write(tmp_path, {"one.py": HINGE, "none.py": "x = 1"})
    assert main(["check", str(ROOT / "solutions" / f"{CHAPTER}.ipynb")]) == 0
    assert main(["check", str(tmp_path / "one.py")]) == 1
    assert main(["check", str(tmp_path / "none.py")]) == 1
    assert f"one.py: 2 of {FULL} points" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("", "", "line-errors: not attempted"),
        ("raise NotImplementedError", "return t[99]", "IndexError"),
        ("total**2", "np.sum((intercept + slope * t - y) ** 2)", "1 of 2 points"),
    ],
)
def test_a_demonstration_is_not_the_students_until_changed(old, new, says, tmp_path, capsys):
    sheet = json.loads((ROOT / "exercises/01_motivation.ipynb").read_text(encoding="utf-8"))
    for cell in sheet["cells"]:
        cell["source"] = "".join(cell["source"]).replace(old, new)
    write(tmp_path, {"mine.ipynb": json.dumps(sheet)})
    main(["check", str(tmp_path / "mine.ipynb")])
    report = capsys.readouterr().out.partition("robust-line")[0]
    assert says in report
    assert "square the sum" not in report


def test_pytest_gives_the_same_verdict(tmp_path):
    write(tmp_path, {"mine.py": script(with_hinge(STEEP_HINGE))})
    command = [sys.executable, "-m", "pytest", "-p", "nscourse.grading.plugin", "mine.py"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert f"1 failed, {len(POINTS) - 1} passed" in run.stdout
    assert "g = 1.1 is not a subgradient" in run.stdout


def wait_until(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def has_spawned(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        family = psutil.Process(pid).children(recursive=True)
        return any("--multiprocessing-fork" in member.cmdline() for member in family)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_interrupted_run_keeps_the_old_table_and_leaves_no_process(name, tmp_path):
    cell = """
import multiprocessing, time
multiprocessing.get_context("spawn").Process(target=time.sleep, args=(90,)).start()
time.sleep(90)"""
    write(tmp_path, {"in/a.ipynb": notebook([cell, HINGE]), "g.csv": "the old table"})
    command = [sys.executable, "-m", "nscourse", "grade", "in", "--csv", "g.csv"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path)}
    with subprocess.Popen([*command, "--time-limit", "9"], cwd=tmp_path, env=environment) as grader:
        try:
            wait_until(lambda: has_spawned(grader.pid))
            family = psutil.Process(grader.pid).children(recursive=True)
        finally:
            grader.send_signal(getattr(signal, name))
    assert grader.returncode != 0
    assert len(family) >= 2
    wait_until(lambda: all(map(has_ended, family)))
    assert (tmp_path / "g.csv").read_text() == "the old table"


def test_interrupted_write_keeps_the_old_table(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    table = write(tmp_path, {"g.csv": "the old table"}) / "g.csv"
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        report.write_table(table, [Grade("a student", {})])
    assert contents(tmp_path) == {table: b"the old table"}
