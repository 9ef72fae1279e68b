"""Turn what users pass (lists, integers, pandas, sparse) into checked float arrays."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

Vector: TypeAlias = NDArray[np.float64]  # a dense array, of any shape
Matrix: TypeAlias = Any  # a 2-D array that may be sparse (CSR)


def as_array(value: Any, name: str, *, infinite: bool = False) -> Vector:
    """Return a new dense float array, of any shape, without NaN."""
    if value is None:
        raise TypeError(f"{name} is None; pass numbers.")
    if sparse.issparse(value):
        value = value.toarray()
    try:
        raw = np.asarray(value)
        if raw.dtype.kind == "c":
            raise TypeError("it is complex")
        array = np.array(raw, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold real numbers only, in rows of equal length ({error}). "
            "Drop or encode text columns and fill missing values."
        ) from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = tuple(int(i) for i in np.argwhere(np.atleast_1d(bad))[0])
        kind = "NaN" if np.isnan(np.atleast_1d(array)[index]) else "infinite"
        where = f"{name}[{', '.join(map(str, index))}]" if array.ndim else name
        raise ValueError(f"{where} is {kind}; replace it with a finite number.")
    return array


def as_vector(
    value: Any, name: str, size: int | None = None, *, infinite: bool = False, flat: bool = False
) -> Vector:
    """Return a new 1-D float array, from a scalar too, and with `flat` from a matrix by rows."""
    vector = np.atleast_1d(as_array(value, name, infinite=infinite))
    if flat:
        vector = vector.ravel()
    if vector.ndim != 1:
        raise ValueError(
            f"{name} must be a vector but has shape {vector.shape}; "
            f"flatten it with np.ravel({name})."
        )
    if vector.size == 0:
        raise ValueError(f"{name} is empty; pass at least one number.")
    if size is not None and vector.size != size:
        raise ValueError(f"{name} has length {vector.size}, but length {size} is needed here.")
    return vector


def shaped_like(vector: Vector, value: Any) -> Vector:
    """Undo `as_vector` with `flat`: an answer about a matrix is a matrix."""
    return vector.reshape(np.shape(value)) if np.ndim(value) > 1 else vector


def as_matrix(value: Any, name: str) -> Matrix:
    """Return a new 2-D float matrix, sparse if `value` is; a vector becomes one row."""
    if isinstance(value, LinearOperator):
        value = np.array([value @ axis for axis in np.eye(value.shape[1])]).T
    if sparse.issparse(value):
        matrix = sparse.csr_array(value.reshape(1, -1) if value.ndim == 1 else value, copy=True)
        matrix.data = as_array(matrix.data, f"{name}.data")
    else:
        matrix = np.atleast_2d(as_array(value, name))
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(
            f"{name} must be a matrix with at least one row and one column, "
            f"but has shape {matrix.shape}."
        )
    return matrix


def as_number(value: Any, name: str) -> float:
    """Return a finite float."""
    array = as_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number but has shape {array.shape}.")
    return float(array.item())


def as_positive(value: Any, name: str, *, zero: bool = False) -> float:
    """Return a finite float that is positive, or also zero if `zero` is true."""
    number = as_number(value, name)
    if number < 0 or (number == 0 and not zero):
        raise ValueError(f"{name} must be {'at least 0' if zero else 'positive'}, not {number:g}.")
    return number


def as_between(value: Any, name: str, low: float, high: float, *, closed: bool = False) -> float:
    """Return a float in (low, high), or in (low, high] if `closed` is true."""
    number = as_number(value, name)
    if not (low < number < high or (closed and number == high)):
        interval = f"({low:g}, {high:g}{']' if closed else ')'}"
        raise ValueError(f"{name} must lie in {interval}, not {number:g}.")
    return number


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return an integer that is at least `least`; 1e4 counts as an integer."""
    number: Any = value
    whole = isinstance(value, Real) and math.isfinite(number) and number == int(number)
    if isinstance(value, bool) or not whole or number < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(number)


def as_flag(value: Any, name: str) -> bool:
    """Return True or False."""
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
