"""Translates the kernels to C.

The C compiler inlines a function only within one module, and unrolls or vectorises a loop well only if it
sees the sizes as numbers. So Cython is given a copy of each kernel, written to `build/`, with three changes:

1. Each import from `garchcli.kernels.parts` is replaced by the code of that part.
2. Each use of a constant, a module-level name in capitals, is replaced by its value.
3. The array arguments of a C function are declared as optional. Otherwise Cython tests them for None at
   every call, and those tests keep the C compiler from optimising the loop around the call.

None of them changes what the code does. Line numbers in Cython's messages are those of the copy.
"""

import ast
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension

from kernel_build.modules import KERNELS, PACKAGE, SUPPORT, Module

# The support module and the kernels must come from one version of Cython.
FOLDER = Path("build", f"cython-{Cython.__version__}")
PARTS_PACKAGE = f"{PACKAGE}.parts"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
MOST_PROCESSES = 8  # each must load Cython, and has only a few kernels to translate


def c_file(module: Module) -> Path:
    return FOLDER.joinpath(*module.name.split(".")).with_suffix(".c")


def translate(modules: Sequence[Module]) -> None:
    """Write the C file of each module, unless it is up to date. A build for AVX2 has the same C code."""
    extensions = []
    for module in modules:
        if module.kernel == SUPPORT:
            if not c_file(module).exists():
                c_file(module).parent.mkdir(parents=True, exist_ok=True)
                extensions.append(Extension(module.name, [c_file(module).as_posix()]))
        elif not module.avx2:
            copy = c_file(module).with_suffix(".py")
            write_if_changed(copy, source_for_cython(module.kernel))
            extensions.append(Extension(module.name, [copy.as_posix()]))
    cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=Module(SUPPORT).name,
        nthreads=min(os.cpu_count() or 1, MOST_PROCESSES),
        quiet=True,
    )
    for module in modules:
        if module.avx2:
            write_if_changed(c_file(module), c_file(Module(module.kernel)).read_text(encoding="utf-8"))


def statements_with_parts(path: Path, included: set[str]) -> list[ast.stmt]:
    """Return the file's statements, with each part in place of the first import from it."""
    statements = []
    for statement in ast.parse(path.read_text(encoding="utf-8"), path).body:
        module = statement.module if isinstance(statement, ast.ImportFrom) else None
        if module is None or not module.startswith(PARTS_PACKAGE):
            statements.append(statement)
        elif module not in included:
            included.add(module)
            statements += statements_with_parts(Path(*module.split(".")).with_suffix(".py"), included)
    return statements


def defined_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign):
        nodes = [node for target in statement.targets for node in ast.walk(target)]
        return [node.id for node in nodes if isinstance(node, ast.Name)]
    return []


def constant_values(statements: list[ast.stmt]) -> dict[str, float]:
    """Return the value of each constant. Its definition may use only built-ins and earlier constants."""
    definitions = [line for line in statements if any(name.isupper() for name in defined_names(line))]
    values: dict[str, float] = {}
    exec(ast.unparse(ast.Module(definitions, type_ignores=[])), {}, values)
    return values


class Rewriter(ast.NodeTransformer):
    """Replaces constants by their values, and makes the array arguments of C functions optional.

    It also drops docstrings, so that editing one compiles nothing.
    """

    def __init__(self, values: dict[str, float]) -> None:
        self.values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load) and node.id in self.values:
            return ast.parse(repr(self.values[node.id]), mode="eval").body
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if "cython.cfunc" in map(ast.unparse, node.decorator_list):
            for argument in node.args.args:
                if isinstance(argument.annotation, ast.Subscript):  # such as cython.double[:, ::1]
                    argument.annotation = ast.BinOp(argument.annotation, ast.BitOr(), ast.Constant(None))
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        is_docstring = isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
        return None if is_docstring else self.generic_visit(node)


def source_for_cython(kernel: str) -> str:
    statements = statements_with_parts(KERNELS / f"{kernel}.py", included=set())
    counts = Counter(name for statement in statements for name in defined_names(statement))
    repeated = [name for name, count in counts.items() if count > 1]
    if repeated:
        raise SystemExit(f"The kernel {kernel} and its parts define {', '.join(repeated)} more than once.")
    rewriter = Rewriter(constant_values(statements))
    return ast.unparse(rewriter.visit(ast.Module(statements, type_ignores=[])))


def write_if_changed(path: Path, text: str) -> None:
    """Write the file unless it holds this text already, since a newer file is compiled again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
