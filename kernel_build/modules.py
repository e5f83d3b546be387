"""The compiled modules, and the compiler's flags for each."""

from pathlib import Path
from typing import NamedTuple

KERNELS = Path("garchcli/kernels")
PACKAGE = "garchcli.kernels"
# Cython's code for arrays is larger than most kernels. It is compiled once, into this module, for them all.
SUPPORT = "_cython_support"
# The kernels that are compiled a second time, for AVX2.
VECTORISED = ("bekk", "dcc_curvature", "fused", "garch11", "garch_pq", "pairs", "vech")
# The other kernels' loops are too short to repay the set-up code of -O3.
FULLY_OPTIMISED = (*VECTORISED, "matrices")
# No fused multiply-adds, so that every processor, and the interpreter, rounds alike.
COMMON_FLAGS = ["-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
# In these kernels the loops over lanes should become vector instructions, and not those over a few cells.
LANES_ONLY = ("bekk", "dcc_curvature")
VECTORISE_LANES_ONLY = ["-fno-tree-vectorize", "-ftree-slp-vectorize"]


class Module(NamedTuple):
    """One build of a kernel, or of the module `SUPPORT`."""

    kernel: str
    avx2: bool = False

    @property
    def name(self) -> str:
        return f"{PACKAGE}.avx2.{self.kernel}" if self.avx2 else f"{PACKAGE}.{self.kernel}"

    @property
    def flags(self) -> list[str]:
        """The flags for GCC, and for Clang and Zig, which follow it."""
        flags = ["-O3" if self.kernel in FULLY_OPTIMISED else "-O2", *COMMON_FLAGS]
        if self.kernel in LANES_ONLY:
            flags += VECTORISE_LANES_ONLY
        if self.avx2:
            flags.append("-mavx2")
        return flags

    @property
    def microsoft_flags(self) -> list[str]:
        return ["/arch:AVX2"] if self.avx2 else []


def kernel_names() -> list[str]:
    return [path.stem for path in sorted(KERNELS.glob("[!_]*.py"))]


def all_modules(platform: str) -> list[Module]:
    """Return the modules for a platform such as "win-amd64". The slow ones come first, to share out cores."""
    has_avx2_build = platform.endswith(("x86_64", "amd64"))
    for_avx2 = [Module(kernel, avx2=True) for kernel in VECTORISED] if has_avx2_build else []
    kernels = sorted(kernel_names(), key=lambda kernel: kernel not in FULLY_OPTIMISED)
    return [Module(SUPPORT), *for_avx2, *map(Module, kernels)]
