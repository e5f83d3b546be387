"""Adds the compiled kernels to what pyproject.toml declares. `kernel_build/` does the work."""

from setuptools import setup

from kernel_build.command import BuildKernels, extensions

if __name__ == "__main__":  # Cython's worker processes import this file on Windows and macOS
    setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
