"""Reading the saved model of hundreds of series.

Nearly all of such a file is the rows of `params` for the correlations. Each row has six numbers for scripts
to read, and a fit needs only two of them. So the others are skipped, and never converted from text.
"""

import gc
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypedDict

# A smaller file is read in less time than it takes to import the quicker parser.
_LARGE_BYTES = 1_000_000


class _Row(TypedDict):
    """The keys of a parameter's row that the others follow from."""

    coef: Any
    se: Any
    status: Any


def parse_model(content: bytes) -> Any:
    """Return the JSON value of a file. If it is a large model, its rows of `params` are only `_Row`s."""
    if len(content) > _LARGE_BYTES:
        import msgspec

        # Any other content goes to the standard parser, so that an error does not depend on the size.
        with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            parts = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
            return {
                key: msgspec.json.decode(text, type=dict[str, _Row] if key == "params" else Any)
                for key, text in parts.items()
            }
    return json.loads(content)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause the collector of cycles, which would search a growing table of parameters again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
