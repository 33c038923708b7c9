"""The options that shape a run of cued trials."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from cybci.core.control.timing import Seconds, TrialTiming
from cybci.core.errors import UsageError

_LONGEST_S = 120.0
_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def wants_feedback(value: str | None) -> bool:
    return _SWITCH.get((value or "").lower(), False)


def _seconds(flag: str, least: float, text: str) -> Any:
    return typer.Option(flag, metavar="S", min=least, max=_LONGEST_S, help=text)


@dataclass(frozen=True)
class TrialOptions:
    """None leaves a choice to the preset's protocol."""

    trials: Annotated[
        int | None,
        typer.Option("--trials", metavar="N", min=1, max=1000, help="Of each class. [default: 15; mirage, nitro: 10]"),
    ] = None
    rest_trials: Annotated[
        int | None,
        typer.Option(
            "--rest-trials", metavar="N", min=0, max=1000, help="Trials of rest, if not as many as of a class."
        ),
    ] = None
    fixation_s: Annotated[float | None, _seconds("--fixation", 0.25, "The cross before each cue.")] = None
    cue_s: Annotated[float | None, _seconds("--cue", 0.25, "The cue, before the bar starts.")] = None
    bar: Annotated[
        str | None,
        typer.Option("--bar", metavar="S[-S]", help="The bar, where no command ends it: 4, or 4.5-5.5."),
    ] = None
    trial_timeout_s: Annotated[
        float | None, _seconds("--trial-timeout", 1, "online: the longest wait for a command.")
    ] = None
    pause: Annotated[
        str | None, typer.Option("--pause", metavar="S[-S]", help="The blank screen after each trial's result.")
    ] = None

    def timing(self, usual: TrialTiming, feedback: str | None = None) -> TrialTiming:
        """`feedback` is that option's value, which may be the bar's seconds too."""
        given = {name: getattr(self, name) for name in ("trials", "fixation_s", "cue_s")}
        given["timeout_s"] = self.trial_timeout_s
        if self.bar:
            given["feedback_s"] = _range(self.bar, "--bar", least=1)
        elif feedback and feedback.lower() not in _SWITCH:
            given["feedback_s"] = _range(feedback, "--feedback", least=1)
        given["pause_s"] = self.pause and _range(self.pause, "--pause", least=0)
        return replace(usual, **{name: value for name, value in given.items() if value})


def _range(text: str, flag: str, *, least: float) -> Seconds:
    if found := re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:[-–]\s*(\d+\.?\d*)\s*)?", text):
        low, high = float(found[1]), float(found[2] or found[1])
        if least <= low <= high <= _LONGEST_S:
            return low, high
    raise UsageError(f"{flag} is '{text}'.", f"Give seconds from {least:g} to {_LONGEST_S:g}, as in 4 or 4.5-5.5.")
