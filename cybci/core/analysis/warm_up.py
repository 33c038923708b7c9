"""What a minute of trials says of each task and of rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.performance import feedback_periods, trial_hits
from cybci.core.breaks import discarded_trials, is_within
from cybci.core.control.usual import Usual, Verdict, calming, trial_strengths
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing
from cybci.core.recording import Event, Frame
from cybci.core.tasks import REST, is_rest


class Finding(NamedTuple):
    name: str
    verdict: Verdict
    seen: str


def warm_up_findings(
    events: Sequence[Event], frames: Sequence[Frame], classes: Sequence[str], usual: Usual
) -> list[Finding]:
    discarded = discarded_trials(events)
    frames = [frame for frame in frames if not is_within(frame.t, discarded)]
    hits = trial_hits(events, frames, classes)[0]
    findings = []
    for name, values in trial_strengths(frames, classes).items():
        if not is_rest(name):
            right = sum(cue == answer == name for cue, answer in zip(hits.cues, hits.answers, strict=True))
            seen = f"{right} of {hits.cues.count(name)} hit"
            if values and name in usual.in_task:
                seen += f"; strength {np.mean(values):.2f}, where {usual.in_task[name].mean:.2f} is usual"
            findings.append(Finding(name, usual.judge_task(name, values), seen))
    rests = [(start, stop) for cue, start, stop in feedback_periods(events) if is_rest(cue)]
    resting = [frame for frame in frames if any(start < frame.t <= stop for start, stop in rests)]
    return [*findings, Finding(REST, *usual.judge_rest(resting, classes))]


def warm_up_lines(events: Sequence[Event], frames: Sequence[Frame], decoder: Decoder, usual: Usual) -> list[str]:
    findings = warm_up_findings(events, frames, decoder.classes, usual)
    lines = [f"  {own.name:<12} {own.verdict:<26} {own.seen}" for own in findings]

    def those(verdict: Verdict) -> list[str]:
        return [own.name for own in findings if own.verdict == verdict]

    if weak := those(Verdict.WEAKER):
        lines.append(
            f"With 2 minutes: run cybci record --check, and let the pilot feel {listing(weak)} slowly, with a loose "
            "face. Then warm up once more. Keep the decoder: there is no time to learn another."
        )
    if those(Verdict.RESTLESS):
        lines.append(f"Let the pilot breathe slowly for a minute. {calming(decoder)}")
    if unknown := those(Verdict.UNKNOWN):
        lines.append(f"So few trials cannot tell for {listing(unknown)}. If there is a minute to spare, warm up again.")
    if len(those(Verdict.USUAL)) == len(findings):
        lines.append("Change nothing, and let the pilot rest. So few trials show a lost task, but no small change.")
    return lines
