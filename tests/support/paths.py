"""The folders that tests read, and the rule for a recording that is missing."""

import os
from pathlib import Path

import pytest

SUPPORT = Path(__file__).resolve().parent
ROOT = SUPPORT.parents[1]
FIXTURES = ROOT / "fixtures"
SHARED = ROOT.parent / "shared"
"""The folder of real recordings and reference values, beside the checkout."""


def shared_path(name):
    """Returns a file or folder below `SHARED`. If it is missing, the test skips, or fails in CI."""
    path = SHARED / name
    if not path.exists():
        _stop_for_want_of(path)
    return path


def shared_paths(pattern):
    """Returns the sorted files below `SHARED` that match a glob. If none does, the test skips, or fails in CI."""
    paths = sorted(SHARED.glob(pattern))
    if not paths:
        _stop_for_want_of(SHARED / pattern)
    return paths


def _stop_for_want_of(path):
    reason = f"needs {path}; CONTRIBUTING.md says where the recordings come from"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
