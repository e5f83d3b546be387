"""Compiles the kernels when the package is built. It is not installed with the package.

`modules.py` lists what is compiled, `sources.py` translates it to C, and `compilers.py` finds a compiler.
`command.py` joins these steps for `setup.py`, and `backend.py` tells pip whether Zig is needed.
"""
