"""Make the students' notebooks in exercises/ from the solved ones in solutions/."""

import json
import re
from pathlib import Path
from typing import Any

from nscourse_tools.grader.catalogue import PRIVATE
from nscourse_tools.grader.handin.reading import AS_GIVEN

_CODE_SOLUTION = re.compile(r"^([ \t]*)# BEGIN SOLUTION\n.*?^[ \t]*# END SOLUTION$", re.M | re.S)
_TEXT_SOLUTION = re.compile(r"<!-- BEGIN SOLUTION -->.*?<!-- END SOLUTION -->\n*", re.S)


def solved_notebooks(root: Path) -> list[Path]:
    """A course's solved notebooks. A private one takes the place of a public one of its name."""
    folders = (root / "solutions", root / PRIVATE)
    by_name = {path.name: path for folder in folders for path in folder.glob("*.ipynb")}
    return [by_name[name] for name in sorted(by_name)]


def blank(solved: dict[str, Any]) -> dict[str, Any]:
    """A solved notebook without its solutions and outputs."""
    cells = []
    for number, cell in enumerate(solved["cells"], start=1):
        if "solution" in cell["metadata"].get("tags", ()):
            continue
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            source = _CODE_SOLUTION.sub(_stub, source)
            cell = cell | {"outputs": [], "execution_count": None}
        else:
            source = _TEXT_SOLUTION.sub("", source)
        if re.search(r"(BEGIN|END)\s*SOLUTION", source, re.I):
            raise ValueError(f"cell {number} has a solution marker that is misspelt or unpaired")
        metadata = {key: value for key, value in cell["metadata"].items() if key != "execution"}
        if source := source.strip("\n"):
            if "demonstration" in metadata.get("tags", ()):
                metadata[AS_GIVEN] = source
            cells.append(cell | {"source": source.splitlines(keepends=True), "metadata": metadata})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    return solved | {"cells": cells, "metadata": metadata}


def _stub(match: re.Match[str]) -> str:
    indent = match[1]
    return f"{indent}raise NotImplementedError  # replace this line" if indent else ""


def render(solution: Path) -> str:
    """The text of the exercise notebook that belongs to `solution`."""
    try:
        notebook = blank(json.loads(solution.read_text(encoding="utf-8")))
    except ValueError as error:
        raise ValueError(f"{solution}: {error}") from None
    return json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def twin(solution: Path) -> Path:
    """Where the exercise notebook that belongs to `solution` goes."""
    return solution.resolve().parent.parent / "exercises" / solution.name


def is_stale(solution: Path) -> bool:
    """Whether the exercise notebook is missing or differs from what `solution` gives."""
    target = twin(solution)
    return not target.is_file() or target.read_text(encoding="utf-8") != render(solution)


def write(solution: Path, *, force: bool = False) -> bool:
    """Bring the exercise notebook up to date; returns whether it had to change."""
    target, text = twin(solution), render(solution)
    if target == solution.resolve():
        raise ValueError(f"{solution} is an exercise notebook. Give its twin in solutions/.")
    if not is_stale(solution):
        return False
    if target.is_file() and not force:
        cells = json.loads(target.read_text(encoding="utf-8"))["cells"]
        if any(cell.get("execution_count") or cell.get("outputs") for cell in cells):
            raise ValueError(
                f"{target} has been run, so it may hold someone's work. "
                "Keep a copy, then replace it with --force."
            )
    target.parent.mkdir(exist_ok=True)
    target.write_text(text, encoding="utf-8", newline="\n")
    return True
