"""Values as strict JSON takes them."""

import math
from typing import Any

import numpy as np


def json_safe(value: Any) -> Any:
    """Return a copy of the value in JSON's own types, with None for each number that is not finite."""
    if type(value) is float and math.isfinite(value):  # first, since a large model has millions of these
        return value
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f" and np.isfinite(value).all():  # the usual case needs no loop in Python
            return value.tolist()
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    return value
