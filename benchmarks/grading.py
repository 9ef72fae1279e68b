"""Time `nscourse grade` on a made-up class, and each check on its solution.

Run from the repository's root: ``python benchmarks/grading.py [--students 100] [--jobs 2]``.
"""

import argparse
import csv
import io
import json
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path

from nscourse.grading import check
from nscourse_tools.grader import catalogue

ROOT = Path(__file__).resolve().parent.parent

# In each group of 20 students, one writes each of these into the first answer, and one hands
# in the blank notebook. The rest have full marks, so that every check runs to its end.
FAULTS = ["while True: pass", "if", "return None", "import os; os._exit(1)", "return 1 / 0"]
GROUP = 20


def read(folder, chapter):
    return json.loads((ROOT / folder / f"{chapter}.ipynb").read_text(encoding="utf-8"))


def hand_in(number):
    """A student's notebook and the points it deserves. The students take chapters in turn."""
    chapters = list(catalogue.chapters())
    chapter = chapters[(number + number // GROUP) % len(chapters)]  # the faults move on
    exercises = catalogue.chapters()[chapter]
    kind = number % GROUP
    if kind == GROUP - 1:
        return read("exercises", chapter), 0
    notebook, points = read("solutions", chapter), sum(e.points for e in exercises)
    if kind < len(FAULTS):
        for cell in notebook["cells"]:
            source = "".join(cell["source"])
            if re.search(rf"^def {exercises[0].name}\(", source, re.M):
                cell["source"] = f"def {exercises[0].name}(*arguments):\n    {FAULTS[kind]}"
        points -= exercises[0].points
    return notebook, points


def time_class(students, jobs):
    with tempfile.TemporaryDirectory() as scratch:
        folder, table = Path(scratch, "class"), Path(scratch, "grades.csv")
        folder.mkdir()
        deserved = {}
        for number in range(students):
            notebook, deserved[f"student {number}"] = hand_in(number)
            (folder / f"student {number}.ipynb").write_text(json.dumps(notebook))
        command = [sys.executable, "-m", "nscourse", "grade", folder, "--csv", table]
        start = time.perf_counter()
        subprocess.run([*command, "--jobs", str(jobs)], check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        with table.open(encoding="utf-8-sig", newline="") as stream:
            totals = {row["student"]: int(row["total"]) for row in csv.DictReader(stream)}
    print(f"{students} students, {jobs} jobs: {seconds:.0f} s")
    wrong = {name: totals[name] for name in deserved if totals[name] != deserved[name]}
    print(f"Totals that differ from the points deserved: {wrong or 'none'}")
    return not wrong


def time_checks():
    seconds = Counter()
    for chapter, exercises in catalogue.chapters().items():
        namespace = {}
        for cell in read("solutions", chapter)["cells"]:
            source = "".join(cell["source"])
            if cell["cell_type"] == "code" and 'check("' not in source:
                with redirect_stdout(io.StringIO()):
                    exec(source, namespace)
        for exercise in exercises:
            start = time.process_time()
            check(exercise.id, namespace[exercise.name])
            seconds[exercise.id] = time.process_time() - start
    slowest = ", ".join(f"{name} {value:.2f} s" for name, value in seconds.most_common(3))
    print(f"Slowest of {len(seconds)} checks, in processor time: {slowest}")

    def endless(x):
        while True:
            pass

    start = time.perf_counter()
    outcome = check("hinge-oracle", endless).outcome
    print(f"An endless loop: {outcome} after {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    time_checks()
    sys.exit(not time_class(options.students, options.jobs))
