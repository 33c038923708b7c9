"""The recognition of which lab's event codes (which "dialect") a file uses, and the meaning of those codes.

The same code can mean different things. CNBI and ROS-Neuro start a race with 800, and cue rest with 783. In the Graz
family (BioSig, OpenViBE and the BCI competitions) 800 ends a trial, and 783 is a cue whose class is kept secret.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from cybci.core.breaks import REJECTED_IN_FILE
from cybci.core.errors import counted, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Finish, TrialResult, events_named
from cybci.files.formats.triggers import code_of, named_code

CLASS_CODES = {773: "hands", 771: "feet", 769: "left", 770: "right", 783: "rest"}
"""The class of each cue code of CNBI and ROS-Neuro."""
_GRAZ_CLASSES = {769: "left", 770: "right", 771: "feet", 772: "tongue"}
_CUE_CODES = (*range(769, 781), 783)
_FIXATION, _FEEDBACK = 786, 781
_RACE_START, _RACE_FINISH = 800, 8800
_TRIAL_START, _TRIAL_END, _UNKNOWN_CUE, _REJECTED, _NEW_RUN = 768, 800, 783, 1023, 32766
_RESULTS = {897: TrialResult.HIT, 898: TrialResult.MISS, 899: TrialResult.TIMEOUT}
_ACTION_BY_CODE = {code: action for action, code in TRACK_GAMES[DEFAULT_GAME].codes.items()}
_SECTIONS = {200 + code: action for code, action in _ACTION_BY_CODE.items()} | {204: IDLE}
_ACTIONS = {100 + code: action for code, action in _ACTION_BY_CODE.items()}
_GRAZ_TASK_S = 4.0
"""The seconds that a task lasts in a Graz-style recording that does not mark the task's end.

The cue's own duration is no guide, since the BCI competitions show the cue for only the first 1.25 s.
"""
_LONGEST_CUE_S = 2.0
"""The longest duration of a Graz cue event, in seconds, that is taken for only the time that the cue was shown.

A longer duration is taken for the length of the task.
"""


@dataclass(frozen=True)
class Dialect:
    """The meanings that one lab or program gives to numeric event codes."""

    name: str
    meanings: Mapping[int, tuple[str, str | None]]
    """The name and the value of the event that each code stands for."""

    def meaning(self, event: Event) -> Event | None:
        """Returns the event that a marker stands for under this lab's event codes, or None if its code is unknown."""
        name, value = self.meanings.get(code_of(event), ("", None))
        if not name:
            return None
        return replace(event, name=name, value=value)


def _meanings(name: str, values: Mapping[int, str | None]) -> dict[int, tuple[str, str | None]]:
    """Returns a table from each event code in `values` to the event name `name` and that code's value."""
    return {code: (name, value) for code, value in values.items()}


NO_DIALECT = Dialect("", {})
GRAZ = Dialect(
    "the Graz protocol (OpenViBE, BioSig)",
    {**_meanings(EventName.CUE, _GRAZ_CLASSES), _FIXATION: (EventName.FIXATION, None)},
)
CNBI = Dialect(
    "CNBI and ROS-Neuro",
    {
        **_meanings(EventName.CUE, CLASS_CODES),
        **_meanings(EventName.RESULT, _RESULTS),
        _FIXATION: (EventName.FIXATION, None),
        _FEEDBACK: (EventName.FEEDBACK, None),
    },
)
CNBI_RACE = Dialect(
    "a race of CNBI or ROS-Neuro",
    {
        **_meanings(EventName.SECTION, _SECTIONS),
        **_meanings(EventName.ACTION, _ACTIONS),
        _RACE_START: (EventName.RACE_START, None),
        _RACE_FINISH: (EventName.RACE_FINISH, Finish.FINISHED),
    },
)


def dialect_of(markers: Sequence[Event], *, is_gdf: bool) -> Dialect:
    """Returns the lab's convention of event codes (dialect) that these markers follow, or `NO_DIALECT`.

    Outside GDF a number may mean anything, so there the cue codes must occur together with codes that mark other parts
    of a trial.
    """
    if any(named_code(event.value or "") in _CUE_CODES for event in markers):
        return GRAZ
    codes = Counter(map(code_of, markers))
    is_framed = any(codes[code] for code in (_FIXATION, _FEEDBACK, _TRIAL_START))
    if not (is_gdf or (is_framed and any(codes[code] for code in _CUE_CODES))):
        return NO_DIALECT
    has_sections = any(codes[code] for code in _SECTIONS)
    if has_sections and (codes[_RACE_START] or any(codes[code] for code in _ACTIONS)):
        return CNBI_RACE
    if codes[_TRIAL_START] or codes[_REJECTED] or (codes[_TRIAL_END] > 1 and not codes[_RACE_FINISH]):
        return GRAZ
    if codes[_RACE_START]:
        return CNBI_RACE
    return CNBI


def dialect_notices(dialect: Dialect, events: Sequence[Event]) -> list[str]:
    """Returns notices of which lab's event codes were assumed, which cues gave no trial, and any rejected trials.

    `events` are the recording's events after that lab's codes, the `dialect`, have been interpreted.
    """
    unmapped_cues = Counter(code for code in map(code_of, events_named(events, EventName.MARKER)) if code in _CUE_CODES)
    if dialect is NO_DIALECT or (not unmapped_cues and events_named(events, EventName.MARKER) == list(events)):
        return []
    notices = [f"The event codes are read as those of {dialect.name}."]
    n_unknown = unmapped_cues.pop(_UNKNOWN_CUE, 0) if dialect is GRAZ else 0
    if n_unknown:
        notices.append(
            f"{n_unknown} cues are 783, 'cue unknown': the file does not tell their class, so they are no trials."
        )
    if unmapped_cues and dialect is not CNBI_RACE:
        cues = listing(f"{_described_code(code)} ×{count}" for code, count in unmapped_cues.items())
        notices.append(f"These cues are left out: {cues}. --events maps them.")
    n_rejected = len(events_named(events, EventName.DISCARD))
    if n_rejected:
        notices.append(f"Marked as rejected, and so discarded: {counted(n_rejected, 'trial')}.")
    return notices


def _described_code(code: int) -> str:
    """Returns a cue's code for a message, with its usual class if it has one, as in `772 (tongue)`."""
    names = _GRAZ_CLASSES | CLASS_CODES
    return f"{code} ({names[code]})" if code in names else str(code)


def with_graz_trials(events: Sequence[Event], task_s: float | None) -> list[Event]:
    """Returns the events of a Graz recording with a task length for each cue, in time order.

    A trial that is marked as rejected gets a discard event, and a gap separates the runs that the file joins. `task_s`,
    if given, is the length of every task.
    """
    cue_times = [event.t for event in events_named(events, EventName.CUE)]
    times_by_code = {
        code: [event.t for event in events if event.name == EventName.MARKER and code_of(event) == code]
        for code in (_TRIAL_END, _REJECTED, _NEW_RUN)
    }
    result = [Event(t, EventName.GAP, "new-run") for t in times_by_code[_NEW_RUN] if t > 0]
    if not times_by_code[_TRIAL_END]:  # BioSig gives the feedback a length, and the task lasts to its end.
        feedback = [event for event in events if code_of(event) == _FEEDBACK and event.duration]
        events = [
            replace(event, name=EventName.FEEDBACK, value=None) if event in feedback else event for event in events
        ]
    previous_end = -inf
    for event in events:
        if event.name == EventName.CUE:
            next_cue = next(iter(cue_times[bisect_right(cue_times, event.t) :]), inf)
            end = next((t for t in times_by_code[_TRIAL_END] if event.t < t <= next_cue), None)
            if task_s:
                length = task_s
            elif end:
                length = end - event.t
            elif event.duration and event.duration > _LONGEST_CUE_S:
                length = event.duration
            else:
                length = min(_GRAZ_TASK_S, next_cue - event.t)
            event = replace(event, duration=round(length, 7))
            if any(previous_end <= t < event.t + length for t in times_by_code[_REJECTED]):
                result.append(Event(min(event.t + length, next_cue - 1e-3), EventName.DISCARD, REJECTED_IN_FILE))
            previous_end = event.t + length
        result.append(event)
    return sorted(result, key=lambda event: event.t)
