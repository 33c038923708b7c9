"""Amplifiers and stand-ins. A new one is an `open_source(request)`, with a line in `SOURCES` or an entry point."""

from importlib import import_module

from cybci.core import entry_points
from cybci.core.errors import CybciError, UsageError, cause_of, suggestion
from cybci.live.sources.source import Source, SourceRequest

SOURCES = {
    "sim": "simulated",
    "gusbamp": "gusbamp",
    "lsl": "lsl",
    "brainflow": "boards",
    "file": "playback",
    "splice": "spliced",
}
STAND_INS = ("sim", "file", "splice")


def open_source(kind: str, request: SourceRequest) -> Source:
    if kind not in SOURCES:
        return _from_other_package(kind, request)
    if request.fast and kind not in STAND_INS:
        raise UsageError(f"--fast cannot hurry {kind}.", "Leave it out: only sim, file and splice run unpaced.")
    source: Source = import_module(f"cybci.live.sources.{SOURCES[kind]}").open_source(request)
    return source


def _from_other_package(kind: str, request: SourceRequest) -> Source:
    installed = entry_points.registered(entry_points.AMPLIFIERS)
    if kind not in installed:
        raise UsageError(f"There is no source named {kind}.", suggestion(kind, [*SOURCES, *installed]))
    try:
        source = entry_points.loaded(installed[kind])(request)
    except CybciError:
        raise
    except Exception as error:
        raise CybciError(
            f"The {kind} amplifier cannot be opened: {cause_of(error)}", "Check it and its link."
        ) from error
    if not isinstance(source, Source):
        raise CybciError(f"{installed[kind].value} gives no Source.", "Mend that package.")
    return source
