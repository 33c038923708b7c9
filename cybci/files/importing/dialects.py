"""Event codes mean different things in different labs. This recognises whose they are, and gives them their meaning.

CNBI and ROS-Neuro start a race with 800, and cue rest with 783. In the Graz family (BioSig, OpenViBE and the BCI
competitions) 800 ends a trial, and 783 is a cue whose class is kept secret.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from cybci.core.breaks import REJECTED
from cybci.core.errors import counted, listing
from cybci.core.games import DEFAULT_GAME, TRACK_GAMES
from cybci.core.games.view import IDLE
from cybci.core.recording import Event, EventName, Finish, TrialResult, named
from cybci.files.formats.triggers import code_of, named_code

CLASS_CODES = {773: "hands", 771: "feet", 769: "left", 770: "right", 783: "rest"}
_GRAZ_CLASSES = {769: "left", 770: "right", 771: "feet", 772: "tongue"}
_CUE_CODES = (*range(769, 781), 783)
_FIXATION, _FEEDBACK = 786, 781
_RACE_START, _RACE_FINISH = 800, 8800
_TRIAL_START, _TRIAL_END, _UNKNOWN_CUE, _REJECTED, _NEW_RUN = 768, 800, 783, 1023, 32766
_RESULTS = {897: TrialResult.HIT, 898: TrialResult.MISS, 899: TrialResult.TIMEOUT}
_BY_CODE = {code: action for action, code in TRACK_GAMES[DEFAULT_GAME].codes.items()}
_SECTIONS = {200 + code: action for code, action in _BY_CODE.items()} | {204: IDLE}
_ACTIONS = {100 + code: action for code, action in _BY_CODE.items()}
_GRAZ_TASK_S = 4.0
"""Where nothing ends a trial. The competitions' cues show for 1.25 s of this."""
_LONGEST_CUE_S = 2.0


@dataclass(frozen=True)
class Dialect:
    name: str
    meanings: Mapping[int, tuple[str, str | None]]
    """For each code, an event's name and value."""

    def meaning(self, event: Event) -> Event | None:
        name, value = self.meanings.get(code_of(event), ("", None))
        return replace(event, name=name, value=value) if name else None


def _named(name: str, values: Mapping[int, str | None]) -> dict[int, tuple[str, str | None]]:
    return {code: (name, value) for code, value in values.items()}


NO_DIALECT = Dialect("", {})
GRAZ = Dialect(
    "the Graz protocol (OpenViBE, BioSig)",
    {**_named(EventName.CUE, _GRAZ_CLASSES), _FIXATION: (EventName.FIXATION, None)},
)
CNBI = Dialect(
    "CNBI and ROS-Neuro",
    {
        **_named(EventName.CUE, CLASS_CODES),
        **_named(EventName.RESULT, _RESULTS),
        _FIXATION: (EventName.FIXATION, None),
        _FEEDBACK: (EventName.FEEDBACK, None),
    },
)
CNBI_RACE = Dialect(
    "a race of CNBI or ROS-Neuro",
    {
        **_named(EventName.SECTION, _SECTIONS),
        **_named(EventName.ACTION, _ACTIONS),
        _RACE_START: (EventName.RACE_START, None),
        _RACE_FINISH: (EventName.RACE_FINISH, Finish.FINISHED),
    },
)


def dialect_of(markers: Sequence[Event], *, is_gdf: bool) -> Dialect:
    """Outside GDF, where numbers may mean anything, it takes cues together with the codes that frame a trial."""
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
    return CNBI_RACE if codes[_RACE_START] else CNBI


def dialect_notices(dialect: Dialect, events: Sequence[Event]) -> list[str]:
    """`events` have their meanings. Names the dialect, and the cues that have not become trials."""
    left = Counter(code for code in map(code_of, named(events, EventName.MARKER)) if code in _CUE_CODES)
    if dialect is NO_DIALECT or (not left and named(events, EventName.MARKER) == list(events)):
        return []
    notices = [f"The event codes are read as those of {dialect.name}."]
    if dialect is GRAZ and (unknown := left.pop(_UNKNOWN_CUE, 0)):
        notices.append(
            f"{unknown} cues are 783, 'cue unknown': the file does not tell their class, so they are no trials."
        )
    if left and dialect is not CNBI_RACE:
        names = _GRAZ_CLASSES | CLASS_CODES
        cues = listing(f"{code}{f' ({names[code]})' if code in names else ''} ×{count}" for code, count in left.items())
        notices.append(f"These cues are left out: {cues}. --events maps them.")
    if rejected := len(named(events, EventName.DISCARD)):
        notices.append(f"Marked as rejected, and so discarded: {counted(rejected, 'trial')}.")
    return notices


def with_graz_trials(events: Sequence[Event], task_s: float | None) -> list[Event]:
    """Gives each cue its task's length, discards the rejected trials, and parts the runs that a file joins."""
    starts = [event.t for event in named(events, EventName.CUE)]
    marked = {
        code: [event.t for event in events if event.name == EventName.MARKER and code_of(event) == code]
        for code in (_TRIAL_END, _REJECTED, _NEW_RUN)
    }
    changed = [Event(t, EventName.GAP, "new-run") for t in marked[_NEW_RUN] if t > 0]
    if not marked[_TRIAL_END]:  # BioSig gives the feedback a length, and the task lasts to its end.
        feedback = [event for event in events if code_of(event) == _FEEDBACK and event.duration]
        events = [replace(one, name=EventName.FEEDBACK, value=None) if one in feedback else one for one in events]
    ended = -inf
    for event in events:
        if event.name == EventName.CUE:
            following = next(iter(starts[bisect_right(starts, event.t) :]), inf)
            end = next((t for t in marked[_TRIAL_END] if event.t < t <= following), None)
            stated_s = event.duration if (event.duration or 0) > _LONGEST_CUE_S else None
            length = task_s or (end - event.t if end else stated_s or min(_GRAZ_TASK_S, following - event.t))
            event = replace(event, duration=round(length, 7))
            if any(ended <= t < event.t + length for t in marked[_REJECTED]):
                changed.append(Event(min(event.t + length, following - 1e-3), EventName.DISCARD, REJECTED))
            ended = event.t + length
        changed.append(event)
    return sorted(changed, key=lambda event: event.t)
