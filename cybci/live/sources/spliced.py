"""The source `splice:PATH[,start=TIME]`, which rearranges a real person's recorded trials to follow the screen."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.errors import CybciError, UsageError
from cybci.core.simulation.pieces import Pieces
from cybci.core.simulation.splicing import SplicedPilot
from cybci.files.opening import open_run
from cybci.live.sources.playback import recorded_inputs
from cybci.live.sources.scripted import ScriptedSource
from cybci.live.sources.source import SourceRequest

_START = ",start="


class SplicedSource(ScriptedSource):
    """A spliced pilot: an EEG source that answers each cue with a real person's recorded EEG of the cued task.

    Only the run's electrodes are played. Its triggers and counters are left out, because they describe the original
    cues.
    """

    def __init__(self, request: SourceRequest) -> None:
        name, start = _path_and_start(request.argument)
        super().__init__(start, fast=request.fast)
        path = Path(name).expanduser()
        if path.is_dir():
            raise CybciError(f"{path} is a folder, and a spliced pilot is cut from one run.", "Name a cued run in it.")
        run = open_run(path)
        if origin := run.header.spliced_from:
            raise CybciError(f"{path} is itself spliced, from {origin.name}.", "Splice that run.")
        if not run.header.electrodes:
            raise CybciError(f"{path} has no EEG to splice.", "Give a calibration or an online run.")
        self._pieces = Pieces(run.recording, run.header.electrodes)
        self._pieces.check(())
        self._task_mapping = request.task_mapping
        self.spliced_run = run.recording
        self.description = f"splice:{run.path.name}"
        self.inputs = recorded_inputs(run, run.header.electrodes, request)
        self.rate = run.header.rate
        self.notices = run.notices

    def check_tasks(self, classes: Sequence[str]) -> None:
        self._pieces.check(classes)

    def _new_pilot(self, seed: int) -> SplicedPilot:
        return SplicedPilot(self._pieces, self._task_mapping, seed)


def _path_and_start(argument: str) -> tuple[str, str | None]:
    """Splits `PATH[,start=TIME]` into the path, which may contain commas, and the time or None."""
    path = argument
    start = None
    if _START in argument:
        path, _, start = argument.rpartition(_START)
    if not path:
        raise UsageError("--source splice needs a cued run.", "Write it as --source splice:PATH")
    return path, start


open_source = SplicedSource
