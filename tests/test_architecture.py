"""The layers keep their order."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "cybci"
MAY_IMPORT = {
    "core": {"core"},
    "files": {"core", "files"},
    "views": {"core", "views"},
    "live": {"core", "files", "live"},
}
OUTSIDE_WORLD = {
    "os",
    "sys",
    "pathlib",
    "socket",
    "time",
    "subprocess",
    "shutil",
    "io",
    "rich",
    "typer",
    "logging",
    "warnings",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module.split(".")


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_lies_below_it(layer):
    found = {
        (path.name, parts[1])
        for path in (PACKAGE / layer).rglob("*.py")
        for parts in imports(path)
        if parts[0] == "cybci" and parts[1:]
    }
    assert found
    assert {(name, other) for name, other in found if other not in MAY_IMPORT[layer]} == set()


def test_core_touches_no_file_socket_clock_or_terminal():
    for path in (PACKAGE / "core").rglob("*.py"):
        calls = {
            getattr(node.func, "id", getattr(node.func, "attr", ""))
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.Call)
        }
        assert not OUTSIDE_WORLD & {parts[0] for parts in imports(path)}, path
        assert not calls & {"print", "open", "now", "today"}, path
