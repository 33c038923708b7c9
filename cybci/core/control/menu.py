"""The pilot's menu, as a state machine that is given times and presses, and returns what the pilot has chosen.

The menu is *closed* until a press *opens* it and starts a scan. A choice closes it, or leads to a further question.
Left alone, it closes without choosing anything. Each choice is named by the key of its text.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from cybci.core.control.scanning import GUARD_S, Scan
from cybci.core.control.scene import Menu
from cybci.core.texts import Text
from cybci.core.tiredness import WORN_OUT

_WAIT_S = 30.0
"""The seconds for which a question that a pointer has opened waits for its answer."""


class Choice(StrEnum):
    """An item of the pilot's menu, other than a value of a rating."""

    GO_ON = "menu.go-on"
    CLOSE = "menu.close"
    BACK = "menu.back"
    REST = "menu.rest"
    EASIER = "menu.easier"
    FINISH = "menu.finish"
    STOP = "menu.stop"
    """The item that stands for `FINISH` outside `cybci session`."""
    CALL = "menu.call"
    RATE = "menu.rate"
    NO = "menu.no"
    YES = "menu.yes"
    NO_ANSWER = "menu.no-answer"
    KEEP_CALLING = "call.keep"
    ANSWER_CALL = "call.answer"


class _Question(NamedTuple):
    """A question that the menu asks, by the key of its text, with the answers that it offers."""

    key: str
    choices: tuple[str, ...]
    confirms: str | None = None
    """The choice that "yes" stands for, if the question asks once more."""


def rating_choice(name: str, value: int) -> str:
    """Returns the choice that gives a rating, such as "effort", a value from 1 to 5."""
    return f"{name}.{value}"


def rating_in(choice: str) -> tuple[str, int] | None:
    """Returns the name and the value of the rating that a choice gives, or None if it gives none."""
    name, _, value = choice.partition(".")
    if name in ("effort", "tiredness"):
        return name, int(value)
    return None


def _rating_question(name: str) -> _Question:
    return _Question(f"ask.{name}", (Choice.NO_ANSWER, *(rating_choice(name, value) for value in range(1, 6))))


_EFFORT = _rating_question("effort")
_TIREDNESS = _rating_question("tiredness")
_CALLING = _Question("call.title", (Choice.KEEP_CALLING, Choice.ANSWER_CALL))
_WORN_OUT = rating_choice("tiredness", WORN_OUT)
_ASKED_ONCE_MORE: dict[str, str] = {
    Choice.FINISH: "ask.finish",
    Choice.STOP: "ask.stop",
    Choice.ANSWER_CALL: "ask.answered",
    _WORN_OUT: "ask.worn-out",
}
"""The key of the question that must be answered with "yes" before each of these choices counts."""


class PilotMenu:
    """The menu that the pilot works with one switch or a pointer. Times are in seconds, on any steady clock."""

    def __init__(self, pace_s: float) -> None:
        self._pace_s = pace_s
        self._offered: tuple[str, ...] = ()
        self._press_goes_on = False
        self._question: _Question | None = None
        self._scan: Scan | None = None
        self._changed_at = -math.inf
        self.is_calling = False
        """Whether the pilot has called the carer, and nobody has answered yet."""

    @property
    def is_busy(self) -> bool:
        """Whether the pilot is choosing or calling, so that whatever comes next must wait."""
        return self.is_calling or self._scan is not None or self._question is not None

    @property
    def asked_rating(self) -> str | None:
        """The name of the rating that the menu is asking for, or None."""
        if self._question in (_EFFORT, _TIREDNESS):
            return self._shown.key.removeprefix("ask.")
        return None

    @property
    def _shown(self) -> _Question:
        """The question that is on the screen, which has no text if it is just the choices on offer."""
        if self._question:
            return self._question
        if self.is_calling:
            return _CALLING
        return _Question("", self._offered)

    def offer(self, choices: Sequence[str], t: float, *, press_goes_on: bool = False) -> None:
        """Sets the choices that the present screen offers. If they change during a scan, the scan starts again.

        With `press_goes_on`, a press takes the first choice at once, and starts no scan.
        """
        self._press_goes_on = press_goes_on
        if tuple(choices) == self._offered:
            return
        self._offered = tuple(choices)
        if not (self._question or self.is_calling):
            self._show(None, t, scans=self._scan is not None)

    def guard(self, t: float) -> None:
        """Notes that the screen has changed by itself, so that a press which was meant for the last chooses nothing."""
        self._changed_at = t

    def close(self, t: float) -> None:
        """Ends any scan or question without a choice. A call goes on."""
        self._show(None, t, scans=False)

    def answer_call(self, t: float) -> None:
        """Ends the call for the carer."""
        self.is_calling = False
        self.close(t)

    def advance(self, t: float) -> None:
        """Closes the menu if the pilot has left it alone until time `t`."""
        if self._scan:
            if self._scan.is_over(t):
                self.close(t)
        elif self._question and t - self._changed_at > _WAIT_S:
            self.close(t)

    def press(self, t: float) -> str | None:
        """Takes a press of the switch, and returns the choice that it completes, if any."""
        if self._scan:
            index = self._scan.taken(t)
            if index is None:
                return None
            return self._choose(self._shown.choices[index], t, scans=True)
        if self._press_goes_on and not self.is_busy:
            return self.point(self._offered[0], t)
        self._show(self._question, t, scans=True)
        return None

    def miss(self, t: float) -> str | None:
        """Takes an aimed click that hit no item. It counts as a press only while the menu is closed."""
        if self._scan or self._question:
            return None
        return self.press(t)

    def point(self, choice: str, t: float) -> str | None:
        """Takes an aimed click on an item, and returns the choice that it completes, if any."""
        if choice not in self._shown.choices or t - self._changed_at < GUARD_S:
            return None
        return self._choose(choice, t, scans=False)

    def note_typed_rating(self, t: float) -> None:
        """Moves on from the rating that is being asked for, since the operator has typed it."""
        if self._question == _EFFORT:
            self._show(_TIREDNESS, t, scans=self._scan is not None)
        elif self._question == _TIREDNESS:
            self.close(t)

    def _choose(self, choice: str, t: float, *, scans: bool) -> str | None:
        """Acts on a chosen item, and returns the choice if it is complete. A further question is scanned if `scans`."""
        asked = self._shown
        if choice in _ASKED_ONCE_MORE:
            self._show(_Question(_ASKED_ONCE_MORE[choice], (Choice.NO, Choice.YES), choice), t, scans=scans)
            return None
        if choice == Choice.RATE:
            self._show(_EFFORT, t, scans=scans)
            return None
        if asked == _EFFORT or (asked.confirms == _WORN_OUT and choice == Choice.NO):
            self._show(_TIREDNESS, t, scans=scans)
        else:
            self.close(t)
        if asked.confirms and choice == Choice.YES:
            choice = asked.confirms
        elif asked.key and not rating_in(choice):
            return None
        self.is_calling = choice == Choice.CALL
        return choice

    def _show(self, question: _Question | None, t: float, *, scans: bool) -> None:
        """Puts a question on the screen, or else the choices on offer, and starts a scan of it if `scans`."""
        self._question = question
        self._changed_at = t
        self._scan = None
        shown = self._shown
        if scans and shown.choices:
            self._scan = Scan(len(shown.choices), self._pace_s, t, lingers=shown.confirms is not None)

    def view(self, t: float) -> Menu | None:
        """Returns the menu as it is to be drawn at time `t`, or None if it has no items."""
        shown = self._shown
        if not shown.choices:
            return None
        if self._scan:
            prompt = "menu.scanning"
        elif self._press_goes_on and not self.is_busy:
            prompt = "menu.next-page"
        else:
            prompt = "menu.waiting"
        return Menu(
            items=tuple(Text(str(choice)) for choice in shown.choices),
            lit=self._scan.lit(t) if self._scan else None,
            question=Text(shown.key) if shown.key else "",
            prompt=Text(prompt),
            is_calling=self.is_calling,
            asks_once_more=shown.confirms is not None,
        )
