"""Declare the kernels' record types, and fill arrays of them by field name."""

from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def record(**field_types: Any) -> np.dtype[Any]:
    """Declare a record type, with its fields in the order given."""
    return np.dtype(list(field_types.items()), align=True)


def fill(records: Records, **columns: Any) -> Records:
    """Set every field of the records, each to one value or to a value for each record.

    A field that is left out is an error, since a kernel would read it without complaint.
    """
    names = records.dtype.names or ()
    if wrong := columns.keys() ^ names:
        raise TypeError(f"these fields are missing or unknown: {', '.join(sorted(wrong))}")
    for name, values in columns.items():
        records[name] = values
    return records


def new_records(record_type: np.dtype[Any], count: int, /, **columns: Any) -> Records:
    """Make `count` records, with every field given as for `fill`."""
    return fill(np.zeros(count, record_type), **columns)


@lru_cache(maxsize=16)
def as_record(params: Any) -> Records:
    """Turn a frozen dataclass's numbers into one record, which a kernel reads by the same names."""
    numeric = [field for field in fields(params) if field.type in (int, float)]
    record_type = record(**{field.name: field.type for field in numeric})
    values = {field.name: getattr(params, field.name) for field in numeric}
    return new_records(record_type, 1, **values)
