"""Runs cybci as a user does."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from cybci.cli import run

CYBCI = [sys.executable, "-m", "cybci"]
"""For tests that need a process of their own."""
FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def paths(self):
        return [Path(line) for line in self.out.splitlines()]

    @property
    def frames(self):
        return records(self.out, "frame")


def records(journal, kind):
    """The lines of one type in a journal's text or file."""
    text = journal.with_suffix(".jsonl").read_text() if isinstance(journal, Path) else journal
    return [record for record in map(json.loads, text.splitlines()) if record["type"] == kind]


def cybci(*arguments, status=0, stdin=b""):
    """Run a command line in this process, and check its exit status unless that is None."""
    out, err = io.StringIO(), io.StringIO()
    piped = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    with redirect_stdout(out), redirect_stderr(err), mock.patch.object(sys, "stdin", piped):
        result = Result(run([str(argument) for argument in arguments]), out.getvalue(), err.getvalue())
    assert status is None or result.status == status, f"exit status {result.status}:\n{result.err}"
    return result
