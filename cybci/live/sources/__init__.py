"""Amplifiers and their stand-ins. A new one is a file with `open_source(request)`, and a line in `SOURCES`."""

from importlib import import_module

from cybci.core.errors import UsageError, suggestion
from cybci.live.sources.source import Source, SourceRequest

SOURCES = {"sim": "simulated", "gusbamp": "gusbamp", "lsl": "lsl", "brainflow": "boards", "file": "playback"}
_CAN_RUN_FAST = ("sim", "file")


def open_source(kind: str, request: SourceRequest) -> Source:
    if kind not in SOURCES:
        raise UsageError(f"There is no source named {kind}.", suggestion(kind, SOURCES))
    if request.fast and kind not in _CAN_RUN_FAST:
        raise UsageError(f"--fast cannot hurry {kind}.", "Leave it out: only sim and file run unpaced.")
    source: Source = import_module(f"cybci.live.sources.{SOURCES[kind]}").open_source(request)
    return source
