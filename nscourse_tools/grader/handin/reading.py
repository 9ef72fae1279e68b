"""Turn the bytes of a notebook or a script into code, without running any."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from nscourse._decoding import decode, unix_lines
from nscourse_tools.grader import catalogue

MAX_CODE_CHARACTERS = 500_000
# In a cell's metadata, the code that the course put there to show a wrong answer.
AS_GIVEN = "nscourse_demonstration"

_CHECKED = re.compile(r"""\bcheck\(\s*["']([\w-]+)["']""")
_RETURNS = re.compile(r"\breturn\b(?![ \t]*(None[ \t]*)?$)", re.M)
_MARKER = re.compile(r"^([<|=>])\1{6}(?: .*)?$\n?", re.M)


class Refused(Exception):
    """A file cannot be graded; the message says why."""


@dataclass(frozen=True)
class Document:
    """The code of one file. `cells` pairs each cell's number with its source.

    A script is a single cell with the number 0. `modules` has the scripts that the code may
    import, by their path without the suffix; `uses` has the paths that it does import or run.
    `run_order` has the numbers of the cells that Jupyter ran, in the order in which it did.
    """

    name: str
    cells: tuple[tuple[int, str], ...]
    notes: tuple[str, ...] = ()
    modules: Mapping[str, str] = field(default_factory=dict, compare=False)
    uses: frozenset[str] = frozenset()
    run_order: tuple[int, ...] = ()

    @property
    def code(self) -> str:
        return "\n".join(source for _, source in self.cells)

    def as_run(self) -> "Document | None":
        """The cells that were run, in that order; None if that is the file from the top."""
        places = {number: k for k, number in enumerate(self.run_order)}
        cells = sorted((c for c in self.cells if c[0] in places), key=lambda c: places[c[0]])
        written = [cell for cell in self.cells if cell[1].strip() or cell[0] in places]
        return None if cells == written[: len(cells)] else replace(self, cells=tuple(cells))

    def chapters(self) -> set[str]:
        """The chapters whose exercises this file answers, going by its code alone."""
        code = self.code
        checked = set(_CHECKED.findall(code))
        defined = set(re.findall(r"\bdef[ \t]+(\w+)", code))
        defined |= set(re.findall(r"^(\w+)[ \t]*=", code, re.M))
        sure, possible = set(), set()
        for chapter, exercises in catalogue.chapters().items():
            count = sum(exercise.name in defined for exercise in exercises)
            if 2 * count >= len(exercises) or any(item.id in checked for item in exercises):
                sure.add(chapter)
            elif count:
                possible.add(chapter)
        # A lone name from another chapter is more likely a helper than an answer.
        return sure or possible


def is_notebook(text: str) -> bool:
    """Whether a text, or its beginning, is that of a notebook."""
    return bool(re.match(r'\s*\{(?s:.*?)"(cells"\s*:\s*\[|worksheets"|nbformat")', text))


def read_documents(name: str, data: bytes) -> list[Document]:
    """The code in a file: one document, or one for each side of an unresolved git merge."""
    text = decode(data)
    if not text.strip():
        raise Refused("the file is empty")
    if versions := _sides(text):
        sides = [_read(name, version) for version in versions]
        note = "has git conflict markers, so each side was graded and the better counts"
        return [
            replace(side, name=f"{name} (side {k})", notes=(*side.notes, note))
            for k, side in enumerate(sides, start=1)
        ]
    return [_read(name, text)]


def _sides(text: str) -> list[str]:
    """The two versions in a text with git's conflict markers; none if they do not pair up."""
    start, *rest = _MARKER.split(text)
    markers, pieces = rest[::2], rest[1::2]
    if not re.fullmatch(r"(<\|?=>)+", "".join(markers)):
        return []
    return [
        start + "".join(piece for marker, piece in zip(markers, pieces) if marker in kept)
        for kept in ("<>", "=>")
    ]


def _read(name: str, text: str) -> Document:
    conflict = re.search(r"^([ \t]*\")?(<{7}|>{7})( |$)", text, re.M)
    if not re.search(r"\.py(\.txt)?$", name, re.I) or is_notebook(text):
        cells, prose, order = _cells(text, "git conflict markers" if conflict else "")
    elif "\0" in text:
        raise Refused("corrupt file: it is not text")
    else:
        cells, prose, order = [(0, text)], [], ()
    document = Document(name, tuple(cells), run_order=order)
    if len(document.code) > MAX_CODE_CHARACTERS:
        raise Refused(f"too large: over the limit of {MAX_CODE_CHARACTERS:,} characters of code")
    notes = [*_misplaced_answers(document, prose), *_unknown_exercises(document)]
    if conflict or re.search(r"^(<{7}|>{7})", document.code, re.M):
        notes.append("has git conflict markers; the code around them may not run")
    return replace(document, notes=tuple(notes))


def _cells(
    text: str, cause: str
) -> tuple[list[tuple[int, str]], list[tuple[str, str]], tuple[int, ...]]:
    """A notebook's code cells by number, its other cells by description, and its run order."""
    code, prose, counts = [], [], {}
    try:
        notebook = json.loads(text, strict=False)
        sheets = notebook.get("worksheets") or [notebook]  # format 3 has worksheets and `input`
        for number, cell in enumerate((c for sheet in sheets for c in sheet["cells"]), start=1):
            source = unix_lines("".join(cell.get("source") or cell.get("input") or ""))
            if (kind := cell.get("cell_type")) == "code":
                metadata = cell.get("metadata")
                if isinstance(metadata, dict) and metadata.get(AS_GIVEN) == source.strip("\n"):
                    continue
                code.append((number, source))
                if isinstance(count := cell.get("execution_count"), int):
                    counts[number] = count
            else:
                prose.append((f"{'raw' if kind == 'raw' else 'Markdown'} cell {number}", source))
        return code, prose, tuple(sorted(counts, key=counts.__getitem__))
    except json.JSONDecodeError as error:
        detail = f"its JSON breaks at line {error.lineno}"
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        detail = "it has no list of cells"
    raise Refused(
        f"corrupt notebook: {f'it has {cause}' if cause else detail}. Save it again from Jupyter"
    )


def _misplaced_answers(document: Document, prose: list[tuple[str, str]]) -> Iterator[str]:
    """Name each exercise whose only answer stands where no code is run."""
    code = document.code
    comments = "\n".join(re.findall(r"^#+ ?(.*)", code, re.M))
    defined = _definitions(re.sub(r"(?m)^[ \t]*#.*", "", code))
    answered = {name for name, body in defined if not _is_blank(body)}
    places = [(f"is in {place}", source) for place, source in prose]
    for where, source in [*places, ("is commented out, perhaps by an export", comments)]:
        if (
            found := {name for name, body in _definitions(source) if _RETURNS.search(body)}
            - answered
        ):
            for exercise in catalogue.exercises():
                if exercise.name in found:
                    yield f"{exercise.id}: `{exercise.name}` {where}, so it was not graded"


def _definitions(source: str) -> list[tuple[str, str]]:
    return re.findall(r"\bdef[ \t]+(\w+)(.*(?:\n(?:[ \t.)].*)?)*)", source)


def _is_blank(body: str) -> bool:
    return "raise NotImplementedError" in body or not _RETURNS.search(body)


def _unknown_exercises(document: Document) -> Iterator[str]:
    known = {exercise.id for exercise in catalogue.exercises()}
    for name in dict.fromkeys(_CHECKED.findall(re.sub(r"#.*", "", document.code))):
        if name not in known:
            yield f"{name[:60]}: the grader knows no such exercise, so it was not graded"
