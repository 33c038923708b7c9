"""The options that set the number and the timing of a run's cued trials."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from cybci.core.control.timing import Seconds, TrialTiming
from cybci.core.errors import UsageError

_LONGEST_S = 120.0
"""The longest that any part of a trial may last, in seconds."""
_SWITCH_VALUES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def wants_feedback(value: str | None) -> bool:
    """Returns whether this value of `--feedback` turns on feedback from a decoder, as `yes` or `on` does.

    A number does not: it only sets the seconds for which each trial's bar is shown.
    """
    return _SWITCH_VALUES.get((value or "").lower(), False)


def _seconds_option(flag: str, least: float, text: str) -> Any:
    return typer.Option(flag, metavar="S", min=least, max=_LONGEST_S, help=text)


@dataclass(frozen=True)
class TrialOptions:
    """The options for the number and the timing of cued trials. None leaves a choice to the preset."""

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
    fixation_s: Annotated[float | None, _seconds_option("--fixation", 0.25, "The cross before each cue.")] = None
    cue_s: Annotated[float | None, _seconds_option("--cue", 0.25, "The cue, before the bar starts.")] = None
    bar: Annotated[
        str | None,
        typer.Option("--bar", metavar="S[-S]", help="The bar, where no command ends it: 4, or 4.5-5.5."),
    ] = None
    trial_timeout_s: Annotated[
        float | None, _seconds_option("--trial-timeout", 1, "online: the longest wait for a command.")
    ] = None
    pause: Annotated[
        str | None, typer.Option("--pause", metavar="S[-S]", help="The blank screen after each trial's result.")
    ] = None

    def timing(self, usual: TrialTiming, feedback: str | None = None) -> TrialTiming:
        """Returns the `usual` number and timing of cued trials, changed by the options that were given.

        `feedback` is the value of `--feedback`. If it is not a switch such as `on` or `off`, it gives the seconds for
        which each trial's bar is shown, as `--bar` does.
        """
        changes: dict[str, Any] = {
            "trials": self.trials,
            "fixation_s": self.fixation_s,
            "cue_s": self.cue_s,
            "timeout_s": self.trial_timeout_s,
        }
        if self.bar:
            changes["feedback_s"] = _parse_seconds(self.bar, "--bar", least=1)
        elif feedback and feedback.lower() not in _SWITCH_VALUES:
            changes["feedback_s"] = _parse_seconds(feedback, "--feedback", least=1)
        if self.pause:
            changes["pause_s"] = _parse_seconds(self.pause, "--pause", least=0)
        return replace(usual, **{name: value for name, value in changes.items() if value})


def _parse_seconds(text: str, flag: str, *, least: float) -> Seconds:
    """Returns the shortest and the longest duration from a text such as "4" or "4.5-5.5"."""
    if match := re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:[-–]\s*(\d+\.?\d*)\s*)?", text):
        low, high = float(match[1]), float(match[2] or match[1])
        if least <= low <= high <= _LONGEST_S:
            return low, high
    raise UsageError(f"{flag} is '{text}'.", f"Give seconds from {least:g} to {_LONGEST_S:g}, as in 4 or 4.5-5.5.")
