"""Finds a C compiler: the system's if it works, and otherwise Zig's, which pip can install."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from setuptools import Distribution, Extension

# Zig's options change between versions. The lowest one allowed still runs on macOS 12.
ZIG_REQUIREMENT = "ziglang>=0.15.1,<0.18"
_DARWIN_OF_MACOS_12 = 21
_ZIG_PROCESSORS = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
# Code for this glibc runs on all later ones, and gets their exp, log and pow. Zig may not know the newest.
_GLIBC_OF_PRESENT_MATHS = (2, 29)
_TRIAL_MODULE = "#include <Python.h>\nPyMODINIT_FUNC PyInit_trial(void) { return NULL; }\n"


def compiling_is_declined() -> bool:
    """Return whether GARCH_COMPILER asks for interpreted kernels, as it must where Zig cannot be had."""
    choice = os.environ.get("GARCH_COMPILER", "")
    if choice not in ("", "none"):
        raise SystemExit(
            f"GARCH_COMPILER is {choice}, but it can only be none. To choose a compiler, set CC."
        )
    return choice == "none"


def compiler_requirements() -> list[str]:
    """Return the packages that the build needs in order to compile: Zig, or none."""
    if compiling_is_declined() or Zig.for_this_python() is None or system_compiler_works():
        return []
    return [ZIG_REQUIREMENT]


def system_compiler_works() -> bool:
    """Return whether setuptools can compile and link a module for this Python."""
    if _is_stub_of_macos():
        return False
    with TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text(_TRIAL_MODULE)
        project = Distribution({"ext_modules": [Extension("trial", [str(source)])]})
        command = project.get_command_obj("build_ext")
        command.build_lib = command.build_temp = folder
        try:
            project.run_command("build_ext")
        except Exception as error:  # each system has errors of its own for a missing compiler
            print(f"The system has no working C compiler: {error}", file=sys.stderr)
            return False
        return os.path.exists(command.get_ext_fullpath("trial"))


def _is_stub_of_macos() -> bool:
    """Return whether the compiler is Apple's stand-in. Running it would open a window that offers Xcode."""
    if sys.platform != "darwin":
        return False
    compiler, *_ = (os.environ.get("CC") or sysconfig.get_config_var("CC")).split()
    path = shutil.which(compiler)
    if path and not path.startswith("/usr/bin/"):
        return False
    tools = subprocess.run(["/usr/bin/xcode-select", "--print-path"], capture_output=True, text=True)
    return not os.path.isdir(tools.stdout.strip())


class Zig(NamedTuple):
    """Zig's C compiler, set up for one Python. It brings the headers and libraries of the `target` system.

    A named target also keeps Zig from using all that this computer's processor can do.
    """

    target: str  # such as x86_64-windows-gnu
    headers: Path  # the folder of Python.h
    python_library: Path | None = None  # only Windows links to it

    @classmethod
    def for_this_python(cls) -> "Zig | None":
        """Return the compiler, or None if Zig has no wheel for this system or Python has no headers."""
        target = _target_of_this_python()
        headers = Path(sysconfig.get_path("include"))
        if target is None or not (headers / "Python.h").exists():
            return None
        if "windows" not in target:
            return cls(target, headers)
        library = f"python{sys.version_info.major}{sys.version_info.minor}.lib"
        return cls(target, headers, Path(sys.base_prefix, "libs", library))

    @staticmethod
    def is_installed() -> bool:
        return find_spec("ziglang") is not None

    def compile(self, source: Path, flags: Sequence[str], output: Path) -> None:
        """Compile and link one module, or raise `CalledProcessError`.

        Linking is a step of its own, because Zig builds its C library anew for each set of flags that it
        links with. For Windows, that takes minutes.
        """
        # Debian keeps a part of Python's headers in a folder beside the others.
        headers = ["-I", self.headers, "-idirafter", self.headers.parent]
        with TemporaryDirectory() as folder:  # it also takes the other files that the linker writes
            compiled = Path(folder, "module.o")
            linked = Path(folder, output.name)
            self._run("-c", source, *headers, *self._flags_of_python(), *flags, "-o", compiled)
            self._run("-shared", "-O2", "-g0", compiled, *self._link_to_python(), "-o", linked)
            output.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(linked, output)

    def _run(self, *arguments: str | Path) -> None:
        subprocess.run(
            [sys.executable, "-m", "ziglang", "cc", "-target", self.target, *arguments], check=True
        )

    def _flags_of_python(self) -> list[str]:
        """Return the flags that setuptools would add. Python's headers define MS_WIN64 only for Microsoft."""
        return ["-DNDEBUG", "-fwrapv", "-DMS_WIN64" if "windows" in self.target else "-fPIC"]

    def _link_to_python(self) -> list[str]:
        """Return the linker's arguments. Except on Windows, Python's functions are found at loading."""
        if self.python_library:
            return [str(self.python_library)]
        return ["-undefined", "dynamic_lookup"] if "macos" in self.target else []


def _target_of_this_python() -> str | None:
    """Return Zig's name for the system that this Python is built for, or None if Zig has no wheel for it."""
    # On Windows, a Python for x86-64 may run on an ARM machine.
    is_windows = sys.platform == "win32"
    machine = sysconfig.get_platform().removeprefix("win-") if is_windows else platform.machine()
    processor = _ZIG_PROCESSORS.get(machine)
    is_64_bit = sys.maxsize > 2**32
    if processor is None or not is_64_bit:
        return None
    if is_windows:
        return f"{processor}-windows-gnu"
    if sys.platform == "darwin":
        darwin_version = int(platform.release().partition(".")[0])
        return f"{processor}-macos.12.0" if darwin_version >= _DARWIN_OF_MACOS_12 else None
    return f"{processor}-linux-{_c_library_of_linux()}" if sys.platform == "linux" else None


def _c_library_of_linux() -> str:
    name, version = platform.libc_ver()
    if name != "glibc":
        return "musl"
    installed = tuple(map(int, version.split(".")[:2]))
    major, minor = min(installed, _GLIBC_OF_PRESENT_MATHS)
    return f"gnu.{major}.{minor}"
