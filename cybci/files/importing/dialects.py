"""The recognition of which lab's event codes (which "dialect") a file uses, and the meaning of those codes.

The same code can mean different things. CNBI and ROS-Neuro start a race with 800, and cue rest with 783. In the Graz
family (BioSig, OpenViBE and the BCI competitions) 800 ends a trial, and 783 is a cue whose class is kept secret.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

from cybci.core.breaks import REJECTED_IN_FILE
from cybci.core.errors import counted, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Finish, TrialResult, events_named
from cybci.files.formats.triggers import code_of, named_code
from cybci.files.importing.spans import first_after, is_stated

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
_BAR_FEEDBACKS, _BAR_ENDS, _BAR_HITS = ([10 * cue + digit for cue in _GRAZ_CLASSES] for digit in (1, 2, 3))
"""The codes of CNBI's bar task, which are a cue's code and one more digit, as in 7691, 7692 and 7693 after 769."""
_SAME_LENGTH_S = 0.2
"""The most seconds by which the feedback of two trials differs in length if both ran to the time limit."""
_LONGEST_CUE_S = 2.0
"""The longest duration of a Graz cue event, in seconds, that is taken for only the time that the cue was shown.

The BCI competitions show it for 1.25 s. A longer duration is taken for the length of the task.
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
CNBI_BAR = Dialect(
    "CNBI's bar task",
    {
        **_meanings(EventName.CUE, _GRAZ_CLASSES),
        **_meanings(EventName.FEEDBACK, dict.fromkeys(_BAR_FEEDBACKS)),
        **_meanings(EventName.RESULT, dict.fromkeys(_BAR_ENDS) | dict.fromkeys(_BAR_HITS, TrialResult.HIT)),
        _TRIAL_START: (EventName.FIXATION, None),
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
    if any(codes[code] for code in _BAR_FEEDBACKS) and any(codes[code] for code in (*_BAR_ENDS, *_BAR_HITS)):
        return CNBI_BAR
    is_framed = any(codes[code] for code in (_FIXATION, _FEEDBACK, _TRIAL_START))
    if not (is_gdf or (is_framed and any(codes[code] for code in _CUE_CODES))):
        return NO_DIALECT
    has_sections = any(codes[code] for code in _SECTIONS)
    if has_sections and (codes[_RACE_START] or any(codes[code] for code in _ACTIONS)):
        return CNBI_RACE
    ends_with_results = codes[_FEEDBACK] and any(codes[code] for code in _RESULTS) and not codes[_TRIAL_END]
    if (
        (codes[_TRIAL_START] and not ends_with_results)
        or codes[_REJECTED]
        or (codes[_TRIAL_END] > 1 and not codes[_RACE_FINISH])
    ):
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


def marks_course_of_trial(event: Event) -> bool:
    """Returns whether an event marks a trial's feedback or its end, by its name or by its Graz code."""
    return event.name in (EventName.FEEDBACK, EventName.RESULT) or code_of(event) in (_FEEDBACK, _TRIAL_END)


def with_bar_results(events: Sequence[Event], notices: list[str]) -> list[Event]:
    """Returns the events of CNBI's bar task with a miss or a time-out for each trial that was no hit.

    One code ends both, and also every trial of a calibration. In a calibration no trial is a hit and all are equally
    long, so its results stay without a value.
    """
    steps = [index for index, event in enumerate(events) if event.name in (EventName.FEEDBACK, EventName.RESULT)]
    lengths = {
        after: events[after].t - events[before].t
        for before, after in pairwise(steps)
        if (events[before].name, events[after].name) == (EventName.FEEDBACK, EventName.RESULT)
    }
    longest_s = max(lengths.values(), default=0)
    results = {
        index: TrialResult.TIMEOUT if length > longest_s - _SAME_LENGTH_S else TrialResult.MISS
        for index, length in lengths.items()
        if not events[index].value
    }
    is_online = len(results) < len(lengths) or TrialResult.MISS in results.values()
    if not (is_online and results):
        return list(events)
    notices.append(
        "The codes do not tell a miss from a time-out. A trial that is no hit is taken for a time-out if its feedback "
        f"is as long as the longest, {longest_s:.1f} s."
    )
    return [replace(event, value=results[index]) if index in results else event for index, event in enumerate(events)]


def _times_of_code(events: Sequence[Event], code: int) -> list[float]:
    return [event.t for event in events_named(events, EventName.MARKER) if code_of(event) == code]


def with_graz_trials(events: Sequence[Event]) -> list[Event]:
    """Returns the events of a Graz recording in time order, with a duration for each cue whose task has a marked end.

    A gap separates the runs that the file joins.
    """
    cue_times = [event.t for event in events_named(events, EventName.CUE)]
    end_times = _times_of_code(events, _TRIAL_END)
    result = [Event(t, EventName.GAP, "new-run") for t in _times_of_code(events, _NEW_RUN) if t > 0]
    for event in events:
        if event.name == EventName.CUE and not is_stated(event):
            end = first_after(end_times, event.t)
            if end < inf and end <= first_after(cue_times, event.t):
                event = replace(event, duration=round(end - event.t, 7))
            elif (event.duration or 0) <= _LONGEST_CUE_S:
                event = replace(event, duration=None)
        elif code_of(event) == _FEEDBACK and event.duration and not end_times:
            # BioSig gives the feedback a length, and the task lasts to its end.
            event = replace(event, name=EventName.FEEDBACK, value=None)
        result.append(event)
    return sorted(result, key=lambda event: event.t)


def with_graz_rejections(events: Sequence[Event]) -> list[Event]:
    """Returns the events of a Graz recording in time order, with a discard event for each trial marked as rejected."""
    cues = events_named(events, EventName.CUE)
    cue_times = [cue.t for cue in cues]
    result_times = [result.t for result in events_named(events, EventName.RESULT)]
    rejected_times = _times_of_code(events, _REJECTED)
    discards = []
    previous_end = -inf
    for cue in cues:
        end = cue.t + cue.duration if cue.duration else first_after(result_times, cue.t)
        if end < inf and any(previous_end <= t < end for t in rejected_times):
            discards.append(Event(min(end, first_after(cue_times, cue.t) - 1e-3), EventName.DISCARD, REJECTED_IN_FILE))
        previous_end = end
    return sorted([*discards, *events], key=lambda event: event.t)
