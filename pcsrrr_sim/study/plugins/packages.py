"""The installed packages that some code imports."""

import ast
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.metadata import distributions
from pathlib import Path

PRIVATE = " (not from a package index)"  # after the version of one from a folder, a file or git


def imported_by(sources: Iterable[bytes]) -> set[str]:
    """Return the modules that Python files import anywhere, within functions too."""
    found = set()
    nodes: list[ast.AST] = []
    for source in sources:
        with suppress(SyntaxError, ValueError):  # a file that is only listed need not be code
            nodes += ast.walk(ast.parse(source))
    for node in nodes:
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            found.add(str(node.module))
    return found


def packages_of(modules: Iterable[str]) -> dict[str, str]:
    """Return the version of the package that each of some modules is imported from."""
    found = {}
    tops = {each.partition(".")[0] for each in modules}
    for name in tops - {*sys.stdlib_module_names, "pcsrrr_sim"}:
        spec = PathFinder.find_spec(name)
        places = (spec.submodule_search_locations or [str(spec.origin)]) if spec else []
        for package in distributions(path=[str(Path(each).parent) for each in places]):
            files = f"\n{package.read_text('RECORD') or ''}"
            if f"\n{name}/" in files or f"\n{name}." in files:
                is_from_conda = "conda" in str(package.read_text("INSTALLER"))
                is_private = package.read_text("direct_url.json") and not is_from_conda
                found[package.name] = package.version + (PRIVATE if is_private else "")
    return dict(sorted(found.items()))
