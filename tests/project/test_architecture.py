"""These tests check rules of the architecture that import-linter cannot see."""

import ast
import re
from importlib import import_module

from paths import ROOT

CORE = ROOT / "cybci/core"


def test_the_core_neither_prints_nor_opens_a_file_nor_reads_the_clock():
    calls = {
        (path.name, getattr(node.func, "id", getattr(node.func, "attr", "")))
        for path in CORE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    }
    assert ("chance.py", "hypot") in calls
    assert {call for call in calls if call[1] in ("print", "open", "now", "today")} == set()


def test_the_benchmarks_import_only_what_exists():
    for path in ROOT.glob("benchmarks/*.py"):
        assert import_module(f"benchmarks.{path.stem}").__doc__


def test_the_page_on_architecture_names_only_files_and_code_that_exist():
    package = ROOT / "cybci"
    paths = {path.relative_to(package).as_posix() for path in package.rglob("*")}
    source = "\n".join(path.read_text() for path in package.rglob("*.py"))
    quoted = re.findall(r"`([\w./]+)`", (ROOT / "docs/architecture.md").read_text())
    files = {name.rstrip("/") for name in quoted if name.endswith((".py", "/"))}
    names = {part for name in quoted if re.fullmatch(r"[A-Z][\w.]*|\w*_\w+", name) for part in name.split(".")}
    assert "pilot/runs.py" in files and "Pipeline" in names
    assert {name for name in files if name not in paths and f"day/{name}" not in paths} == set()
    defined = set(re.findall(r"(?m)^\s*(?:def |class )(\w+)|^(\w+)\b.*=", source))
    assert names - {name for pair in defined for name in pair} == {"CYBCI_GATE"}
