"""These tests check rules of the architecture that import-linter cannot see."""

import ast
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
