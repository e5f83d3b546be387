"""Earlier releases of the package, installed beside the project so that a benchmark can run both."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import PROJECT

# -P keeps the current folder off the path, so that PYTHONPATH alone decides which `garchcli` is imported.
PYTHON = (sys.executable, "-P")
_KERNELS_SCRIPT = "from garchcli import kernels; print(kernels.build())"


class Release(NamedTuple):
    version: str
    commit: str

    @property
    def label(self) -> str:
        return f"release {self.version}"

    def folder(self) -> Path:
        """Return the folder that holds this release's package `garchcli`.

        For release 1.1.0, the variable GARCH_RELEASE_1_1_0 may name such a folder, and likewise for others.
        Otherwise the release is built from the project's history, once, and kept under `build/`.
        """
        variable = "GARCH_RELEASE_" + self.version.replace(".", "_")
        if variable in os.environ:
            folder = Path(os.environ[variable]).resolve()
            if not _holds_package(folder):
                sys.exit(f"{variable} must name a folder that contains garchcli/, and {folder} does not.")
            return folder
        folder = PROJECT / "build" / f"release-{self.commit}"
        if not _holds_package(folder):
            _install(self.commit, folder)
        return folder

    def prepared_folder(self) -> Path:
        """Return the release's folder, after making sure that it and the project start on equal terms.

        Both get their byte code, as an installed package has. Both must run the same build of the kernels.
        """
        release = self.folder()
        for folder in PROJECT, release:
            compileall.compile_dir(folder / "garchcli", quiet=1)
        our_kernels = python_output(PROJECT, _KERNELS_SCRIPT)
        release_kernels = python_output(release, _KERNELS_SCRIPT)
        if our_kernels != release_kernels:
            sys.exit(f"The kernels are '{our_kernels}' here, but '{release_kernels}' in {release}.")
        return release


PREVIOUS_RELEASE = Release("1.1.0", commit="483cf3e")


def python_output(folder: Path, script: str, *arguments: object) -> str:
    """Run a script in a new process, with the package in this folder, and return what it prints."""
    command = [*PYTHON, "-c", script, *map(str, arguments)]
    return subprocess.check_output(command, env=environment_for(folder), text=True).strip()


def environment_for(folder: Path) -> dict[str, str]:
    """Return the environment variables with which `PYTHON` imports `garchcli` from this folder."""
    return os.environ | {"PYTHONPATH": str(folder)}


def _holds_package(folder: Path) -> bool:
    return (folder / "garchcli" / "__init__.py").exists()


def _install(commit: str, folder: Path) -> None:
    """Build the project as it was at this commit, and install it in the folder, without its dependencies."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=PROJECT)
    with tempfile.TemporaryDirectory() as source:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source, filter="data")
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, source]
        subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
