"""A reader for the symmetric instances of Reinelt's TSPLIB."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from .._inputs import Vector
from .text import FilePath, Numbers, fault, read_text, shown
from .tours import TravellingSalesman

# The distances are held as a full matrix: 200 MB at this size.
MAX_CITIES = 5_000


def _nearest_integer(d: Vector) -> Vector:
    return np.floor(d + 0.5)


def _geographical(points: Vector) -> Vector:
    """Follow TSPLIB to the digit: DDD.MM coordinates, its own pi and its own Earth."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    q1 = np.cos(longitude[:, None] - longitude)
    q2 = np.cos(latitude[:, None] - latitude)
    q3 = np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + q1) * q2 - (1 - q1) * q3)
    return np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)


_METRICS: dict[str, Callable[[Vector], Vector]] = {
    "EUC_2D": lambda p: _nearest_integer(cdist(p, p)),
    "EUC_3D": lambda p: _nearest_integer(cdist(p, p)),
    "MAN_2D": lambda p: _nearest_integer(cdist(p, p, "cityblock")),
    "MAN_3D": lambda p: _nearest_integer(cdist(p, p, "cityblock")),
    "MAX_2D": lambda p: _nearest_integer(cdist(p, p, "chebyshev")),
    "MAX_3D": lambda p: _nearest_integer(cdist(p, p, "chebyshev")),
    "CEIL_2D": lambda p: np.ceil(cdist(p, p)),
    "ATT": lambda p: np.ceil(np.sqrt(cdist(p, p, "sqeuclidean") / 10)),
    "GEO": _geographical,
}

# One triangle read by columns lists the same numbers as the other read by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu, 1),
    "LOWER_COL": (np.triu, 1),
    "UPPER_DIAG_ROW": (np.triu, 0),
    "LOWER_DIAG_COL": (np.triu, 0),
    "LOWER_ROW": (np.tril, -1),
    "UPPER_COL": (np.tril, -1),
    "LOWER_DIAG_ROW": (np.tril, 0),
    "UPPER_DIAG_COL": (np.tril, 0),
}

_SETTINGS = {"NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
_SECTIONS = {"NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"}
_KEYWORD_LINE = re.compile(r"\s*([A-Za-z]\w*)\s*(:?)(.*)")


def read_tsplib(path: FilePath) -> TravellingSalesman:
    """Read a symmetric travelling salesman instance in TSPLIB's format.

    Distances are rounded as TSPLIB defines them, for EUC, MAN and MAX (2D and 3D), CEIL_2D,
    ATT and GEO; EXPLICIT matrices may come in any of the nine layouts. The result's
    ``points`` are the display data if there are any, else the coordinates (longitude first
    for GEO), else None. Cities are counted from 0.

    Raises
    ------
    ValueError
        With the line, for a short or malformed file, an asymmetric instance, fixed edges,
        or a file past the limits: 5,000 cities, 64 MB.
    """
    file = _File(path)
    if "TYPE" in file.parts:
        file.choice("TYPE", ["TSP"])
    size = file.numbers("DIMENSION")
    n = size.whole("DIMENSION", 3, MAX_CITIES)
    size.finish("DIMENSION")
    kind = file.choice("EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
    points = None
    if kind == "EXPLICIT":
        layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        distances = _matrix(file.numbers("EDGE_WEIGHT_SECTION"), n, layout)
        if "NODE_COORD_SECTION" in file.parts:
            points = _coordinates(file, "NODE_COORD_SECTION", n, None)
    else:
        points = _coordinates(file, "NODE_COORD_SECTION", n, 3 if kind.endswith("3D") else 2)
        distances = _METRICS[kind](points)
        if not np.isfinite(distances).all():
            line = file.lines("NODE_COORD_SECTION")[0][0]
            raise fault(path, line, "these coordinates are too large to measure. Rescale them.")
        if kind == "GEO":
            points = points[:, ::-1]
    if "DISPLAY_DATA_SECTION" in file.parts:
        points = _coordinates(file, "DISPLAY_DATA_SECTION", n, 2)
    np.fill_diagonal(distances, 0)
    name = file.parts["NAME"][0][1].strip() if "NAME" in file.parts else ""
    drawn = None if points is None else points[:, :2]
    return TravellingSalesman(distances, name or Path(path).stem, drawn)


class _File:
    """The numbered lines under each keyword, starting with the rest of its own line."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.parts: dict[str, list[tuple[int, str]]] = {}
        section = None
        for self.end, text in enumerate(read_text(path).rstrip().split("\n"), 1):
            match = _KEYWORD_LINE.match(text)
            key = match[1].upper() if match else ""
            if key == "EOF":
                break
            if match and (key in _SETTINGS or key in _SECTIONS):
                if key in self.parts:
                    raise fault(path, self.end, f"{key} is given twice. Remove one of the two.")
                self.parts[key] = [(self.end, match[3])]
                section = self.parts[key] if key in _SECTIONS else None
            elif key.endswith("_SECTION"):
                message = f"{shown(key)} is not supported. Give a plain symmetric TSP instance."
                raise fault(path, self.end, message)
            elif key == "COMMENT" or (match and match[2]) or not text.strip():
                continue
            elif section is None:
                message = f"expected 'KEYWORD : value' or a section, but found {shown(text)}."
                raise fault(path, self.end, f"{message} Is this a TSPLIB file?")
            else:
                section.append((self.end, text))

    def lines(self, key: str) -> list[tuple[int, str]]:
        if key not in self.parts:
            raise fault(self.path, self.end, f"the file ends without {key}. Add it.")
        return self.parts[key]

    def numbers(self, key: str) -> Numbers:
        lines = self.lines(key)
        return Numbers(self.path, lines, lines[0][0])

    def choice(self, key: str, known: Collection[str]) -> str:
        line, text = self.lines(key)[0]
        # Some files of the library put a remark after the value.
        value = (text.upper().split() or [""])[0]
        if value not in known:
            message = f"{key} {shown(value)} is not supported. Use {', '.join(known)}."
            raise fault(self.path, line, message)
        return value


def _coordinates(file: _File, key: str, n: int, dimension: int | None) -> Vector:
    cities: dict[int, Vector] = {}
    for line, text in file.lines(key):
        if not text.strip():
            continue
        dimension = dimension or (3 if len(text.split()) == 4 else 2)
        numbers = Numbers(file.path, [(line, text)], line)
        city = numbers.whole(f"the city's number (DIMENSION is {n})", 1, n)
        if city in cities:
            raise numbers.fault(f"city {city} is listed twice. Number the cities from 1 to {n}.")
        cities[city] = numbers.array(dimension, "coordinates")
        numbers.finish(f"the {dimension} coordinates of city {city}")
    if len(cities) < n:
        missing = min(set(range(1, n + 1)) - set(cities))
        message = f"{key} ends with {len(cities)} of {n} cities; city {missing} is missing."
        raise fault(file.path, line, f"{message} Check that the file is complete.")
    return np.array([cities[city] for city in range(1, n + 1)])


def _matrix(numbers: Numbers, n: int, layout: str) -> Vector:
    distances = np.zeros((n, n))
    if layout == "FULL_MATRIX":
        for i in range(n):
            distances[i] = numbers.array(n, f"distances in row {i + 1}")
            uneven = np.flatnonzero(distances[i, :i] != distances[:i, i])
            if uneven.size:
                raise numbers.fault(
                    f"the distance from city {i + 1} to city {uneven[0] + 1} differs from the "
                    "way back. The matrix must be symmetric."
                )
    else:
        triangle, offset = _TRIANGLES[layout]
        listed = triangle(np.ones((n, n), dtype=bool), offset)
        distances[listed] = numbers.array(int(listed.sum()), "distances")
        distances = distances + distances.T
    numbers.finish(f"a {layout} matrix for {n} cities")
    return distances
