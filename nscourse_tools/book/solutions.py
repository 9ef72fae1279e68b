"""Which solutions are released, how the others are removed, and how a solved notebook is shown."""

import copy
import re
from collections.abc import MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from nscourse_tools.book import course

Notebook = TypeVar("Notebook", bound=MutableMapping[str, Any])

# A fence may be indented, quoted, or open a list item.
_FENCE = re.compile(r"(?:[\s>]|[-*+]\s|\d+[.)]\s)*(`{3,}|~{3,}|:{3,})\s*([^`]*?)\s*$")
_DIRECTIVE = re.compile(r"\{([\w:-]+)\}")
_LITERAL = {"code", "code-block", "code-cell"}
_LINKS_TO_SOLVED_NOTEBOOKS = [
    (re.compile(r"\[([^\]]*)\]\([./]*solutions/[^)]*\)"), r"\1"),
    (re.compile(r"\{(?:doc|download)\}`([^`<]*?)\s*<[./]*solutions/[^`]*`"), r"\1"),
    (re.compile(r"\{(?:doc|download)\}`[./]*solutions/[^`]*`"), "the solutions"),
]
_MARKER = re.compile(r"(?m)^[ \t]*# (BEGIN|END) SOLUTION\b.*\n?|<!-- (BEGIN|END) SOLUTION -->\n?")
# A paragraph of a sheet's opening that has these words tells a student how to work.
_INSTRUCTIONS = re.compile(r"\d+\s+points|(?<!\\)\bchecks?\b|hand\s+in|graded\s+notebook")
_PROMPT = re.compile(r"(?m)^\*Write your \w+ here\.\*$\n*")


@dataclass(frozen=True)
class UpTo:
    """Releases the solutions of this chapter and of those before it."""

    chapter: int


Solutions = bool | UpTo  # True releases all, and False none


def is_released(path: Path, solutions: Solutions) -> bool:
    """Whether the solutions in the file `path` may be shown."""
    if isinstance(solutions, bool):
        return solutions
    number = course.number(path)
    return number.isdecimal() and int(number) <= solutions.chapter


def is_withheld_model(path: Path, solutions: Solutions) -> bool:
    """Whether `path` is a model of mistakes, which holds answers, for a chapter not released."""
    name = Path(path.name.removeprefix("mistakes"))
    return path.match("checks/mistakes*.py") and not is_released(name, solutions)


def present_solved(notebook: MutableMapping[str, Any]) -> None:
    """Make the notebook from which an exercise sheet is cut read as its solutions, in place."""
    for index, cell in enumerate(notebook["cells"]):
        text = _MARKER.sub("", cell["source"])
        if cell["cell_type"] == "markdown":
            text = re.sub(r"Once the checks? pass(?:es)?,\s+(\w)", lambda m: m[1].upper(), text)
            text = _PROMPT.sub("", text)
            if index == 0:
                title, *rest = re.sub(r"(?m)^# Exercises\b", "# Solutions", text).split("\n\n")
                text = "\n\n".join([title, *(p for p in rest if not _INSTRUCTIONS.search(p))])
        cell["source"] = text.strip("\n")


def strip_solutions(notebook: Notebook) -> Notebook:
    r"""Return a copy of a notebook without its solutions.

    Out go each ``{solution}`` directive, everything from ``{solution-start}`` to
    ``{solution-end}``, and each cell tagged ``solution``. A link into ``solutions/``
    becomes plain text.

    Parameters
    ----------
    notebook : mapping
        A notebook as `nbformat.read` or `json.load` returns it. It is not changed.

    Examples
    --------
    >>> text = "Is |x| smooth?\n:::{solution} ex-abs\nNot at 0.\n:::\n"
    >>> notebook = {"cells": [{"cell_type": "markdown", "metadata": {}, "source": text}]}
    >>> strip_solutions(notebook)["cells"][0]["source"]
    'Is |x| smooth?\n'
    """
    stripped = copy.deepcopy(notebook)
    kept = []
    gated = False
    for cell in stripped["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"], gated = _strip("".join(cell["source"]), gated)
            for name in list(cell.get("attachments", ())):
                if name not in cell["source"]:
                    del cell["attachments"][name]
            wanted = bool(cell["source"].strip())
        else:
            wanted = not gated
        if wanted and "solution" not in cell["metadata"].get("tags", ()):
            kept.append(cell)
    stripped["cells"] = kept
    return stripped


def strip_markdown(text: str) -> str:
    """Return a Markdown page without its solutions."""
    return _strip(text, gated=False)[0]


def _strip(text: str, gated: bool) -> tuple[str, bool]:
    """Strip one cell; `gated` says whether a ``{solution-start}`` is open, before and after."""
    kept = []
    opening = ""  # the fence of the solution or code sample that the line is in
    in_solution = False
    for line in text.splitlines(keepends=True):
        fence, info = match.groups() if (match := _FENCE.match(line)) else ("", "")
        if fence and not opening:
            name = directive[1].lower() if (directive := _DIRECTIVE.match(info)) else None
            if name in ("solution", "solution-start", "solution-end"):
                opening, in_solution = fence, True
                if name != "solution":
                    gated = name == "solution-start"
            elif name in _LITERAL or (name is None and info and fence[0] != ":"):
                opening = fence
            closes = False
        else:
            closes = bool(opening) and fence.startswith(opening) and not info
        if not (in_solution or gated):
            kept.append(line)
        if closes:
            opening, in_solution = "", False
    text = "".join(kept)
    for link, replacement in _LINKS_TO_SOLVED_NOTEBOOKS:
        text = link.sub(replacement, text)
    return text, gated
