"""Right answers in notebooks as students leave them earn the same in `check` and in the grader."""

import copy
import json
import threading
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from grader.answers import read_notebook, sources

from nscourse.grading import check
from nscourse_tools.grader import catalogue, history
from nscourse_tools.grader.handin.marking import Settings, grade
from nscourse_tools.grader.handin.reading import read_documents
from nscourse_tools.grader.handin.submissions import Submission

HINGE = "def hinge_oracle(x):\n    return max(x, FLOOR), float(x > 0)"


def passes(*cells):
    """Grade cells that are given with Jupyter's count of their last run."""
    code = [{"cell_type": "code", "source": text, "execution_count": k} for k, text in cells]
    documents = read_documents("a.ipynb", json.dumps({"cells": code}).encode())
    hinge = catalogue.find("hinge-oracle")
    result = grade(Submission("a", documents), [hinge], Settings(), threading.Event())
    return result.total == hinge.points


def test_cells_count_in_the_order_in_which_they_were_run():
    assert passes((7, "FLOOR = 0"), (2, "FLOOR = 1"), (None, "max = 3"), (8, HINGE))
    by_default = HINGE.replace("(x)", "(x, FLOOR=floors[0])")
    assert passes((1, "floors = []"), (3, by_default), (2, "floors.append(0)"))


def test_the_file_runs_as_in_jupyter():
    cell = """
        import dataclasses, pickle, typing
        @dataclasses.dataclass
        class Floor:
            seen: typing.ClassVar[list] = []
            height: float = 0.0
        def down(n):
            return down(n - 1) if n else pickle.loads(pickle.dumps(Floor()))
        %time floor = down(1500)
        FLOOR = %time floor.height"""
    assert passes((1, cell), (2, HINGE))


@dataclass
class Pair:
    value: float
    g: float


class Walk:
    def __init__(self, *items):
        self._items = items

    def __iter__(self):
        return iter(self._items)


@pytest.mark.parametrize("container", [Pair, Walk, lambda *pair: np.longdouble(pair)])
def test_any_container_will_do(container):
    assert check("hinge-oracle", lambda x: container(max(x, 0), float(x > 0))).passed


def solution(chapter, name):
    names = {"np": np}
    cells = sources(read_notebook("solutions", chapter), "code")
    exec(next(cell for cell in cells if f"def {name}(" in cell), names)
    return names[name]


def test_a_supplied_function_may_be_copied_and_given_a_list_that_grows_or_named_arguments():
    solved = solution("09_cutting_planes", "damped_kelley")

    def answer(oracle, master, *rest):
        kept = []

        def named(slopes, intercepts):
            kept[:] = slopes
            return master(intercepts=iter(intercepts), slopes=kept)

        return solved(copy.deepcopy(oracle), named, *rest)

    assert check("damped-kelley", answer).passed


def test_a_debugging_plot_is_never_drawn(tmp_path):
    figure = plt.figure()

    def answer(x):
        figure.savefig(tmp_path / "a.png")
        plt.savefig(tmp_path / "b.png")
        return max(x, 0), float(x > 0)

    assert check("hinge-oracle", answer).passed and not any(tmp_path.iterdir())
    plt.close(figure)


def run_as_notebook(*cells):
    names = {"In": [], "check": check, "ready": bool}
    for cell in ("import nscourse as ns\nfrom nscourse import viz", *cells):
        names["In"].append(cell)
        exec(cell, names)
    return names


@pytest.mark.parametrize(
    ("cell", "allow", "lacking"),
    [
        ("FLOOR = 0 * ns.Norm1()([1])", (), ["FLOOR"]),
        ("FLOOR = 0 * ns.Norm1()([1])", ("nscourse.functions",), []),
        ("FLOOR = ns.Norm1()([1])\nFLOOR = 0", (), []),
        ("FLOOR = 0\nvalues = [ns.Norm1()([FLOOR]) for FLOOR in (1, 2)]", (), []),
        ("def f(): return ns.Norm1()([0])\nv = []\nv.append(f())\nFLOOR = min(v)", (), ["FLOOR"]),
        ("if ready('x'):\n    FLOOR = 0", (), ["FLOOR"]),
        ("def max(a, b): return viz.RED", (), ["viz.RED"]),
        ("def max(a, b): return ns.Norm1() if a is None else b", (), []),
    ],
)
def test_what_the_grader_will_lack_is_found(cell, allow, lacking):
    assert history.lacking("hinge_oracle", run_as_notebook(cell, HINGE), allow) == lacking


def test_check_warns_of_it_before_the_student_hands_in(capsys):
    run_as_notebook("FLOOR = ns.Norm1()([0])", HINGE, "assert check('hinge-oracle').passed")
    assert "your answer uses FLOOR" in capsys.readouterr().out
