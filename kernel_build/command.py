"""The command `build_ext`. If no compiler works, it still succeeds, and the kernels run interpreted."""

import os
import subprocess
import sysconfig
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

from kernel_build.compilers import Zig, compiling_is_declined, system_compiler_works
from kernel_build.modules import Module, all_modules
from kernel_build.sources import c_file, translate

_COMPILER_ERRORS = CCompilerError, ExecError, PlatformError, subprocess.CalledProcessError


def extensions() -> list[Extension]:
    """Return the modules as setuptools describes them. Their C files are written only when they are built."""
    return [
        Extension(
            module.name,
            [c_file(module).as_posix()],
            extra_compile_args=module.microsoft_flags if os.name == "nt" else module.flags,
        )
        for module in all_modules(sysconfig.get_platform())
    ]


class BuildKernels(build_ext):
    """Compiles all the kernels or none, since each needs the support module."""

    def run(self) -> None:
        modules = all_modules(sysconfig.get_platform())
        outputs = {module: Path(self.get_ext_fullpath(module.name)) for module in modules}
        try:
            self._compile(outputs)
        except _COMPILER_ERRORS as error:
            self.warn(f"The kernels are not compiled, and will run interpreted: {error}")
            for output in outputs.values():
                output.unlink(missing_ok=True)
            self.extensions = []

    def _compile(self, outputs: Mapping[Module, Path]) -> None:
        if compiling_is_declined():
            raise PlatformError("GARCH_COMPILER is none")
        zig = Zig.for_this_python()
        if system_compiler_works():
            translate(list(outputs))
            self.parallel = self.parallel or os.cpu_count()
            super().run()
        elif zig and zig.is_installed():
            translate(list(outputs))
            compile_with_zig(zig, outputs)
        elif zig:
            raise PlatformError("there is no C compiler, and the package ziglang is not installed")
        else:
            raise PlatformError("there is no C compiler for this system, or Python has no header files")

    def get_source_files(self) -> list[str]:
        """Return no files for a source distribution, which has the kernels already."""
        return []


def compile_with_zig(zig: Zig, outputs: Mapping[Module, Path]) -> None:
    """Compile each module to its file, on all cores, unless that file is up to date."""

    def compile_module(module: Module) -> None:
        source = c_file(module)
        output = outputs[module]
        if not output.exists() or output.stat().st_mtime < source.stat().st_mtime:
            zig.compile(source, module.flags, output)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_module, outputs))
