"""The compiled loops. They know arrays and numbers only.

Each file is Python with Cython's types. It is compiled at install, and interpreted as it stands if no
C compiler can be had. The most used kernels are compiled a second time, for AVX2.
Both builds add in the same order and use no fused multiply-add, so they give the same bits.

Two rules, which `kernel_build/` applies, let a kernel be written clearly at no cost in speed:

- A module-level name in capitals is a constant number. The C compiler is given its value.
- A file in `parts/` is compiled into each kernel that imports from it.

A loop variable and a running total are declared with their C types, or they would be Python objects.
`@cython.cfunc` marks a C function, which only its own kernel can call. One that returns the integer 0 has no
result: the integer lets Cython pass on an exception cheaply.

All kernels name derivatives in the same way. "By" is short for "with respect to".

    f_by_x      ∂f/∂x; and `by_x` alone where f is clear, as it is for the log likelihood ℓ
    d_x         the derivatives of x by every parameter
    x_adjoint   the total derivative of the log likelihood by x, including its effect on later periods
"""

import math
import os
import sys
from importlib.util import find_spec

import numpy as np

_AVX2_FOLDER = os.path.join(__path__[0], "avx2")
_BYTES_PER_CACHE_LINE = 64
_BYTES_PER_FLOAT = 8
_FLOATS_PER_CACHE_LINE = _BYTES_PER_CACHE_LINE // _BYTES_PER_FLOAT


def _has_avx2() -> bool:
    """Return whether the processor has AVX2, according to NumPy, which has read its features already."""
    core = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get("numpy.core._multiarray_umath")
    return bool(getattr(core, "__cpu_features__", {}).get("AVX2"))


if _has_avx2() and os.environ.get("GARCH_KERNELS") != "baseline":
    __path__.insert(0, _AVX2_FOLDER)  # a kernel without an AVX2 build is still found in this folder


def _file_of_fused_kernel() -> str:
    spec = find_spec(".fused", __name__)
    assert spec is not None
    return str(spec.origin)


def compiled() -> bool:
    """Return whether the kernels were compiled."""
    return not _file_of_fused_kernel().endswith(".py")


def build() -> str:
    """Return the words that `garch --version` uses for the build of the kernels that is running."""
    if not compiled():
        return "interpreted"
    return "compiled, AVX2" if _file_of_fused_kernel().startswith(_AVX2_FOLDER) else "compiled"


def aligned(*shape: int) -> np.ndarray:
    """Return an array of zeros that begins on a cache line, so that no group of lanes lies in two lines."""
    size = math.prod(shape)
    buffer = np.zeros(size + _FLOATS_PER_CACHE_LINE - 1)
    address = buffer.__array_interface__["data"][0]
    skipped = (-address % _BYTES_PER_CACHE_LINE) // _BYTES_PER_FLOAT
    return buffer[skipped : skipped + size].reshape(shape)
