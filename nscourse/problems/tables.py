"""A table of numbers, and a reader for the CSV files that spreadsheets really write."""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from .._inputs import Vector
from .cells import MISSING, Cell, decimal_mark, looks_numeric, parse_row
from .rows import Row, Rows
from .text import FilePath, fault, shown

_NO_TITLE = "If this line is a title above the names, delete it."


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Data for a regression or a classification.

    ``table[name]`` is the column of that name, the target included.

    Attributes
    ----------
    name : str
    X : ndarray, shape (rows, len(columns))
        The explanatory columns, as given: not scaled, and with no column of ones.
    y : ndarray, shape (rows,)
    columns : tuple of str
        The names of the columns of X.
    target : str
        The name of y.
    credit : str
        Whose data these are, for the sets that come with the package.
    """

    name: str
    X: Vector
    y: Vector
    columns: tuple[str, ...]
    target: str
    credit: str = ""

    def __getitem__(self, name: str) -> Vector:
        if name == self.target:
            return self.y
        if name not in self.columns:
            raise KeyError(f"No column {name!r}. Choose from {[*self.columns, self.target]}.")
        return self.X[:, self.columns.index(name)]

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.y)} rows, {self.target!r} against {list(self.columns)}>"


def read_table(
    path: FilePath,
    target: str | int = -1,
    *,
    columns: Sequence[str | int] | None = None,
    positive: str | None = None,
    drop_missing: bool = False,
    header: bool | None = None,
    decimal: str | None = None,
) -> Table:
    """Read your own CSV file, or say which line and value stand in the way.

    The encoding (UTF-8, UTF-16, Windows-1252), the separator (comma, semicolon, tab, bar or
    spaces) and the decimal mark are worked out from the file. Blank rows, empty columns,
    opening ``#`` comments, titles above the names and the unnamed row numbers of pandas and R
    are passed over. Whatever could be read in two ways is an error. The limit is 64 MB.

    Parameters
    ----------
    path : str or path
    target : str or int
        The column to predict, by name or by position from 0. The last one by default.
    columns : sequence of str or int, optional
        The explanatory columns; by default all the others. The rest may hold anything.
    positive : str, optional
        For a target of class labels: this label becomes +1, and every other -1.
    drop_missing : bool
        Leave out the rows that lack a value (a blank, NA, NaN, ? and the like).
    header : bool, optional
        Whether the first row holds names. Needed only when it has a number in it.
    decimal : {".", ","}, optional
        The decimal mark. Needed only for values such as 1,234, which could be either.

    Returns
    -------
    Table

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "flats.csv")
    ...     _ = path.write_text("town;area;rent\\nBonn;41,5;620\\nKiel;63;710\\n")
    ...     flats = read_table(path, target="rent", columns=["area"])
    >>> flats.X.tolist(), flats.y.tolist()
    ([[41.5], [63.0]], [620.0, 710.0])
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    sheet = _Sheet(path, header)
    names = sheet.names
    goal, chosen = _choose(sheet, target, columns)
    used = [*chosen, goal]
    _refuse_totals(path, sheet.last, set(used))
    numeric = used if positive is None else chosen
    marked = (
        Cell(line, names[j], row[j])
        for line, row in sheet.complete(used, drop_missing)
        for j in numeric
        if "." in row[j] or "," in row[j]
    )
    mark = decimal or decimal_mark(path, marked, sheet.rows.separator)
    numbers, titles = array("d"), [names[j] for j in numeric]
    for line, row in sheet.complete(used, drop_missing):
        texts = [row[j] for j in numeric]
        numbers.extend(parse_row(path, line, titles, texts, mark, stated=bool(decimal)))
    if positive is None:
        y = np.array(numbers[len(chosen) :: len(numeric)])
    else:
        labels = (row[goal] for _, row in sheet.complete(used, drop_missing))
        y = _signs(path, labels, str(positive))
    X = np.frombuffer(numbers).reshape(len(y), len(numeric))[:, : len(chosen)].copy()
    return Table(Path(path).stem, X, y, tuple(names[j] for j in chosen), names[goal])


class _Sheet:
    """The names of a file's columns, and below them rows that all have those columns.

    Attributes
    ----------
    line : int
        Where the table starts.
    real : list of int
        The columns that are neither empty nor row numbers.
    last : Row
        The last row.
    """

    def __init__(self, path: FilePath, header: bool | None) -> None:
        self.path, self.rows, self._start = path, Rows(path), 0 if header is False else 1
        self.line, names = self.last = next(iter(self.rows))
        number = next(filter(looks_numeric, names), None)
        if header is None and number is not None:
            raise fault(
                path,
                self.line,
                f"the first row has the number {shown(number)} in it. Pass header=False if that "
                "row is data, or header=True if it names the columns.",
            )
        self._width = max(j for j, name in enumerate(names) if name) + 1
        if header is False:
            names = [f"column {j}" for j in range(len(names))]
        self.names = [" ".join(name.split()) for name in names]
        empty = {j for j, name in enumerate(names) if not name}
        numbered, count = not names[0], 0
        for line, row in self:
            self.last, count = (line, row), count + 1
            numbered = numbered and row[0].isdigit()
            if empty:
                empty = {j for j in empty if not row[j]}
        if not count:
            raise fault(path, self.line, "there is a header but no data. Add rows below it.")
        real = [j for j in range(len(names)) if j not in empty]
        self.real = real[1:] if numbered else real

    def __iter__(self) -> Iterator[Row]:
        size = len(self.names)
        for line, row in islice(self.rows, self._start, None):
            if len(row) < self._width or any(row[size:]):
                raise fault(
                    self.path,
                    line,
                    f"{len(row)} value(s), starting {shown(row[0])}, where line {self.line} has "
                    f"{self._width}. Give every row the same columns, put quotes round values "
                    "that contain the separator, and delete any title or notes.",
                )
            yield line, row + [""] * (size - len(row))

    def complete(self, used: list[int], drop: bool) -> Iterator[Row]:
        """Yield the rows that have a value in each used column; drop or refuse the others."""
        kept = False
        for line, row in self:
            gaps = [j for j in used if row[j].lower() in MISSING]
            if not gaps:
                kept = True
                yield line, row
            elif not drop:
                raise fault(
                    self.path,
                    line,
                    f"column {shown(self.names[gaps[0]])} has no value (found "
                    f"{shown(row[gaps[0]])}). Fill it in, or pass drop_missing=True to leave "
                    "such rows out.",
                )
        if not kept:
            message = "every row lacks a value. Leave the empty columns out with columns=[...]."
            raise fault(self.path, self.line, message)


def _choose(
    sheet: _Sheet,
    target: str | int,
    columns: Sequence[str | int] | None,
) -> tuple[int, list[int]]:
    """Return the positions of the target and of the explanatory columns."""
    path, line, names, real = sheet.path, sheet.line, sheet.names, sheet.real

    def find(key: str | int) -> int:
        if isinstance(key, str):
            exact = [j for j in real if names[j] == key]
            found = exact or [j for j in real if names[j].casefold() == key.strip().casefold()]
        else:
            found = [real[key]] if -len(real) <= key < len(real) else []
        if len(found) != 1:
            trouble = "several columns are called" if found else "there is no column"
            listed = ", ".join(shown(names[j]) for j in real[:50])
            message = f"{trouble} {key!r}. Choose by name or position from {listed}."
            raise fault(path, line, f"{message} {_NO_TITLE}")
        return found[0]

    goal = find(target)
    if columns is None:
        chosen = [j for j in real if j != goal]
    else:
        chosen = [find(key) for key in ([columns] if isinstance(columns, str) else columns)]
    if goal in chosen:
        raise ValueError(f"{names[goal]!r} is the target, so leave it out of columns=[...].")
    taken = Counter(names[j] for j in (*chosen, goal))
    for j in (*chosen, goal):
        if not names[j] or taken[names[j]] > 1:
            trouble = f"shares the name {shown(names[j])}" if names[j] else "has no name"
            cure = "Give it a name of its own, or leave it out with columns=[...]."
            raise fault(path, line, f"column {j + 1} from the left {trouble}. {cure} {_NO_TITLE}")
    return goal, chosen


def _refuse_totals(path: FilePath, last: Row, used: set[int]) -> None:
    line, row = last
    for j, cell in enumerate(row):
        if j not in used and re.fullmatch(r"(grand )?totals?:?|sum|mean|average", cell.lower()):
            raise fault(path, line, f"the row {shown(cell)} is a summary, not data. Delete it.")


def _signs(path: FilePath, labels: Iterable[str], positive: str) -> Vector:
    signs, kinds = array("d"), set[str]()
    for label in labels:
        if len(kinds) < 20 or label.casefold() == positive.casefold():
            kinds.add(label)
        signs.append(1.0 if label == positive else -1.0)
    if positive not in kinds:
        raise ValueError(f"{path}: no row has the label {positive!r}. Choose from {sorted(kinds)}.")
    for kind in kinds:
        if kind != positive and kind.casefold() == positive.casefold():
            raise ValueError(f"{path}: both {kind!r} and {positive!r} occur. Spell them alike.")
    return np.array(signs)
