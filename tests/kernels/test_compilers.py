"""Which compiler the build chooses. `.ci/install` and `.ci/windows` compile with Zig itself."""

import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from setuptools import Distribution

from kernel_build import command, compilers
from kernel_build.compilers import ZIG_REQUIREMENT, Zig, compiler_requirements
from kernel_build.modules import Module

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it imitates the other systems on Linux")


@pytest.fixture(autouse=True)
def usual_environment(monkeypatch):
    for variable in "CC", "GARCH_COMPILER":
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def no_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


def imitate(monkeypatch, system, machine, release="24.1.0"):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "release", lambda: release)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: machine)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a compiler")
def test_zig_is_not_requested_beside_a_working_compiler():
    assert compiler_requirements() == []


def test_zig_is_requested_without_a_compiler(no_compiler):
    assert compiler_requirements() == [ZIG_REQUIREMENT]


@pytest.mark.parametrize("program", ["false", "true"], ids=["fails", "writes nothing"])
def test_zig_is_requested_if_the_compiler_does_not_work(monkeypatch, program):
    monkeypatch.setenv("CC", program)
    assert compiler_requirements() == [ZIG_REQUIREMENT]


def test_zig_is_not_requested_if_compiling_is_declined(no_compiler, monkeypatch):
    monkeypatch.setenv("GARCH_COMPILER", "none")
    assert compiler_requirements() == []
    monkeypatch.setenv("GARCH_COMPILER", "clang")
    with pytest.raises(SystemExit, match="set CC"):
        compiler_requirements()


def test_zig_is_not_requested_without_the_headers_of_python(no_compiler, monkeypatch, tmp_path):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    assert compiler_requirements() == []


def test_the_stub_of_macos_is_never_run(monkeypatch):
    programs = []

    def run(arguments, **_):
        programs.append(arguments[0])
        return subprocess.CompletedProcess(arguments, 2, "", "unable to get active developer directory")

    imitate(monkeypatch, "darwin", "arm64")
    monkeypatch.setattr(shutil, "which", lambda name: f"/usr/bin/{name}")
    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(
        compilers, "Distribution", None
    )  # so that a trial of the compiler would fail the test
    assert compiler_requirements() == [ZIG_REQUIREMENT]
    assert programs == ["/usr/bin/xcode-select"]


@pytest.mark.parametrize(
    ("system", "target"),
    [
        (("win32", "win-amd64"), "x86_64-windows-gnu"),
        (("win32", "win-arm64"), "aarch64-windows-gnu"),
        (("win32", "win32"), None),
        (("darwin", "arm64"), "aarch64-macos.12.0"),
        (("darwin", "x86_64", "20.6.0"), None),  # macOS 11
        (("linux", "sparc64"), None),
        (("freebsd14", "amd64"), None),
    ],
)
def test_zig_serves_only_the_systems_that_have_its_wheel(monkeypatch, system, target):
    imitate(monkeypatch, *system)
    zig = Zig.for_this_python()
    assert (zig.target if zig else None) == target


def test_if_one_module_fails_the_build_succeeds_with_none(no_compiler, monkeypatch, tmp_path):
    def compile_all_but_one(zig, source, flags, output):
        if output.name.startswith("second"):
            raise subprocess.CalledProcessError(1, "zig")
        output.parent.mkdir(parents=True, exist_ok=True)
        output.touch()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "all_modules", lambda _: [Module("first"), Module("second")])
    monkeypatch.setattr(command, "translate", lambda _: None)
    monkeypatch.setattr(Zig, "is_installed", lambda _: True)
    monkeypatch.setattr(Zig, "compile", compile_all_but_one)
    project = Distribution(
        {"ext_modules": command.extensions(), "cmdclass": {"build_ext": command.BuildKernels}}
    )
    project.run_command("build_ext")
    assert list(Path("build").glob("*/garchcli/kernels"))  # so the first module had been written
    assert not list(Path("build").rglob("*.so"))


def test_a_command_says_that_the_kernels_are_interpreted(garch, ecb, monkeypatch):
    for is_compiled in True, False:
        monkeypatch.setattr("garchcli.cli.output.compiled", lambda answer=is_compiled: answer)
        assert ("run interpreted" in garch("fit", ecb, "usd").err) is not is_compiled
