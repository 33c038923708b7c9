"""The sources of samples: amplifiers, and the simulations and recordings that stand in for them.

A built-in source is a module with an `open_source(request)`, and has a line in `SOURCES`. Another package adds a source
through an entry point. `source.py` describes what a source must do.
"""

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
"""The module of each built-in source, by its name in `--source`. A module is imported only when it is used."""
STAND_INS = ("sim", "file", "splice")
"""The built-in sources that need no amplifier, and so can run faster than real time."""


def open_source(kind: str, request: SourceRequest) -> Source:
    """Opens the source that `--source` names before its colon, whether it is built in or a plugin."""
    if kind not in SOURCES:
        return _open_plugin_source(kind, request)
    if request.fast and kind not in STAND_INS:
        raise UsageError(f"--fast cannot hurry {kind}.", "Leave it out: only sim, file and splice run unpaced.")
    source: Source = import_module(f"cybci.live.sources.{SOURCES[kind]}").open_source(request)
    return source


def _open_plugin_source(kind: str, request: SourceRequest) -> Source:
    """Opens a source that another package has registered, and turns any failure into a `CybciError`."""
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
