"""Libraries that are installed only on request."""

import importlib
from types import ModuleType

from garchcli.errors import DataError


def import_extra(module: str, extra: str, title: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"reading {title} needs the {extra} extra; install it with: pip install 'garchcli[{extra}]'"
        ) from None
