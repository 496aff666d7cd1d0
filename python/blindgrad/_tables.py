"""Data frames as columns of cells, and what their types say about them."""

import datetime
import decimal
import math
import numbers
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.api import types

Cell = str | int | float | None


def names_of(frame: pd.DataFrame) -> list[str]:
    names = [str(name) for name in frame.columns]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"The table has two columns called {twice[0]!r}. Give each a name of its own.")
    return names


def columns_of(frame: pd.DataFrame) -> Iterator[tuple[str, list[Cell]]]:
    if frame.empty:
        raise ValueError(f"The table has {frame.shape[0]} rows and {frame.shape[1]} columns. Give some of each.")
    for name, (_, column) in zip(names_of(frame), frame.items(), strict=True):
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        yield name, [None if missing else _cell(value, name) for value, missing in pairs]


def _cell(value: object, column: str) -> Cell:
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    # As text, since a JavaScript number would round a long id.
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        if math.isinf(value):
            raise ValueError(
                f"Column {column!r} contains infinity. Replace it by a number, or by NaN if it is missing."
            )
        return float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, pd.Interval | pd.Period):
        return str(value)
    raise TypeError(
        f"Column {column!r} holds a {type(value).__name__}: each argument must be a string, a date or a number."
    )


def _named(frame: pd.DataFrame, chosen: list[bool]) -> list[str]:
    return [name for name, is_chosen in zip(names_of(frame), chosen, strict=True) if is_chosen]


def categorical_in(frame: pd.DataFrame) -> list[str]:
    return _named(frame, [isinstance(dtype, pd.CategoricalDtype) for dtype in frame.dtypes])


def amounts_in(frame: pd.DataFrame) -> list[str]:
    """These are never taken for ids or codes. Integers and text may be, as in a file."""
    return _named(frame, [types.is_float_dtype(dtype) for dtype in frame.dtypes])


def onnx_types_in(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Only numpy's own types, since pandas' may have gaps, which int64 and bool cannot."""
    kinds = [dtype.kind if isinstance(dtype, np.dtype) else "" for dtype in frame.dtypes]
    return {
        "integer": _named(frame, [kind in ("i", "u") for kind in kinds]),
        "boolean": _named(frame, [kind == "b" for kind in kinds]),
    }
