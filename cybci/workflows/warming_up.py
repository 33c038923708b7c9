"""`online --warm-up`: a verdict on each task and on rest, and what to do in the minutes that are left."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cybci.core.analysis.warm_up import warm_up_lines
from cybci.core.control.usual import USUAL_FRAMES, Usual, spreads, trial_strengths
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.recording import Frame, RunKind
from cybci.files.opening import open_run
from cybci.pilot.runs import runs_of_pilot
from cybci.views.console import say

_USUAL_RUNS = 4
_LEAST_TRIALS = 10


def judge_warm_up(path: Path, decoder: Decoder, pilot: Path) -> None:
    journal = open_run(path).journal()
    usual, basis = _usual(decoder, pilot, simulated=journal.header.simulated)
    say(f"{'Simulated warm-up' if journal.header.simulated else 'Warm-up'}, against {basis}:")
    say("\n".join(warm_up_lines(journal.events, journal.frames, decoder, usual)))


def _usual(decoder: Decoder, pilot: Path, *, simulated: bool) -> tuple[Usual, str]:
    """From the latest online runs with this decoder, or else from its calibration."""
    entries = runs_of_pilot(pilot, (RunKind.ONLINE,), simulated=simulated)
    frames: list[Frame] = []
    for entry in [own for own in entries if not own.header.details.get("warm_up")][-_USUAL_RUNS:]:
        with suppress(CybciError, OSError):
            if (run := open_run(entry.path)).header.decoder_id == decoder.id:
                frames += run.journal().frames
    trials = trial_strengths(frames, decoder.classes, USUAL_FRAMES)
    usual = Usual.of_decoder(decoder)
    if min(map(len, trials.values())) >= _LEAST_TRIALS:
        return replace(usual, in_task=spreads(trials)), "this pilot's latest online runs"
    return usual, "the decoder's calibration" if usual.in_task else "nothing, as this decoder has no online runs here"
