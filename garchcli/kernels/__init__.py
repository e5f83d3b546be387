"""The loops. They know arrays and numbers only.

Each file is Python with Cython's types: compiled at install where there is a C compiler, and
interpreted as it stands where there is none.
"""

from importlib.util import find_spec


def compiled() -> bool:
    """Whether the kernels were compiled."""
    spec = find_spec("garchcli.kernels.recursion")
    return spec is not None and not str(spec.origin).endswith(".py")
