"""The shape of the package: imports run one way."""

import ast
from pathlib import Path

import lossnet_exact

PACKAGE = Path(lossnet_exact.__file__).parent
ORDER = [
    *("errors", "limits", "arithmetic", "model", "engine", "inversion", "direct", "results"),
    *("queueing", "solver", "symbolic", "classical", "formats", "derivations", "analysis"),
    *("reference", "cli"),
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("lossnet_exact"):
            _, *parts = node.module.split(".")
            yield from parts[:1] or [alias.name for alias in node.names]


def test_each_part_imports_only_from_those_before_it():
    for position, part in enumerate(ORDER):
        paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
        assert paths, part
        for path in paths:
            assert set(imported_parts(path)) <= set(ORDER[: position + 1]), path


def test_the_independent_routes_use_nothing_of_the_engine():
    for path in PACKAGE.glob("direct/*.py"):
        assert not {"engine", "inversion"} & set(imported_parts(path)), path
