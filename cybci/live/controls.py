"""Reads the operator's keys and the pilot's switch, and does what they mean on every screen alike.

That covers working the menu, calling the carer, and noting wishes and ratings. What depends on the screen, such as
"go on", is handed to the caller.
"""

import time
from collections.abc import Sequence

from cybci.core.analysis.notes import RATINGS
from cybci.core.control.menu import Choice, PilotMenu, rating_choice, rating_in
from cybci.core.control.scene import Menu
from cybci.core.control.switch import CHOOSE, MISS, PRESS, is_pilots_request
from cybci.core.texts import Text
from cybci.core.tiredness import WORN_OUT
from cybci.live.bell import Bell
from cybci.live.keyboard import Keyboard
from cybci.live.wishes import WishedEnd, Wishes
from cybci.views.window.client import Window

_LONGEST_STEP_S = 0.25
"""The most that the menu's clock moves on at once, so that a busy computer never makes the light skip an item."""


class Controls:
    """The terminal's keyboard and the pilot's window, with the menu that the pilot works in that window."""

    def __init__(self, window: Window | None, keyboard: Keyboard, scan_s: float, day: Wishes | None = None) -> None:
        """Sets up the controls, with a menu that lights each item for `scan_s`.

        `day` is given if they serve all the steps of `cybci session`.
        """
        self.window = window
        self.keyboard = keyboard
        self.is_day = day is not None
        self.wishes = day or Wishes()
        self.menu = PilotMenu(scan_s)
        self.paced = True
        """Whether the EEG source runs in real time. If it does not, there is no pilot to wait for or to listen to."""
        self.is_competition = False
        self.ratings: dict[str, int] = {}
        """The ratings of "effort" and "tiredness", from 1 to 5, that the pilot has given in the present break."""
        self.t = 0.0
        """The time on the menu's clock, in seconds."""
        self._read_at = time.monotonic()
        self._tapped: frozenset[str] = frozenset()
        self._bell: Bell | None = None

    @property
    def has_switch(self) -> bool:
        """Whether the pilot's switch and pointer do anything."""
        return self.window is not None and self.paced and not self.is_competition

    @property
    def has_keys(self) -> bool:
        """Whether there is a terminal or a window in which the operator can press keys."""
        return self.window is not None or self.keyboard.is_captured

    def is_free(self, characters: str) -> bool:
        """Returns whether all these keys are the operator's, and none is the pilot's switch or is tapped for a game."""
        return not (self._tapped | self.keyboard.switch_characters) & set(characters)

    @property
    def go_key(self) -> str:
        """The name of the key with which the operator goes on."""
        return Text("keys.enter") if self.is_free("\r") else "G"

    @property
    def pause_key(self) -> str:
        """The name of the key with which the operator pauses."""
        return Text("keys.space") if self.is_free(" ") else "P"

    def key_hints(self, hints: Sequence[Text], *, offers_day_keys: bool = True) -> tuple[Text, ...]:
        """Returns what the operator's keys do: these hints and those of the day, or during a call how to answer it."""
        if self.menu.is_calling:
            return (Text("keys.answer-call", key=self.go_key),)
        day_keys = {"s": Text("keys.skip"), "q": Text("keys.end")} if self.is_day and offers_day_keys else {}
        return (*hints, *(hint for key, hint in day_keys.items() if self.is_free(key)))

    def ignore_keys(self, characters: frozenset[str]) -> None:
        """Makes the terminal and the pilot's window ignore these keys, in place of any ignored before."""
        self._tapped = characters
        self.keyboard.ignore(characters)
        if self.window:
            self.window.ignore(characters)

    def offer(self, choices: Sequence[Choice], *, press_goes_on: bool = False) -> None:
        """Sets the menu's choices, less those that need `cybci session` if this is a command that runs by itself."""
        if not self.has_switch:
            choices = ()
        elif not self.is_day:
            kept = (choice for choice in choices if choice not in (Choice.EASIER, Choice.RATE))
            choices = [Choice.STOP if choice == Choice.FINISH else choice for choice in kept]
        self.menu.offer(choices, self.t, press_goes_on=press_goes_on)

    def menu_view(self) -> Menu | None:
        """Returns the menu as it is to be drawn now, or None if there is none."""
        return self.menu.view(self.t)

    def requests(self) -> list[str]:
        """Returns the operator's requests, such as "pause", and the pilot's choices, since the last call.

        This must be called regularly, since it also moves the menu's clock on.
        """
        pressed = self.keyboard.requests()
        if self.window:
            pressed = pressed + self.window.requests()
        requests = []
        for raw in pressed:
            request = self._pilots_choice(raw) if is_pilots_request(raw) else self._operators_request(raw)
            if request:
                self._heed(request)
                requests.append(request)
        now = time.monotonic()
        self.t += min(now - self._read_at, _LONGEST_STEP_S)
        self._read_at = now
        self.menu.advance(self.t)
        return requests

    def _pilots_choice(self, request: str) -> str | None:
        """Passes a press or a click to the menu, and returns the choice that it completes, if any."""
        if not self.has_switch:
            return None
        if request == PRESS:
            return self.menu.press(self.t)
        if request == MISS:
            return self.menu.miss(self.t)
        return self.menu.point(request.removeprefix(CHOOSE), self.t)

    def _operators_request(self, request: str) -> str | None:
        """Returns what one of the operator's keys asks for. During a call, Enter answers it, and nothing goes on."""
        if self.menu.is_calling and request == "start":
            self.menu.answer_call(self.t)
            return Choice.ANSWER_CALL
        if self.menu.is_calling and request == "pause":
            return None
        return request

    def _heed(self, request: str) -> None:
        """Does what a request or a choice means whatever the screen shows."""
        wishes = self.wishes
        rating = rating_in(request)
        if rating:
            self._note_rating(*rating)
        elif request == "skip" and self.is_day:
            wishes.wants_skip = True
        elif request == "end" and self.is_day:
            wishes.end = wishes.end or WishedEnd.KEY
        elif request in (Choice.FINISH, Choice.STOP):
            wishes.end = wishes.end or WishedEnd.FINISH
        elif request == Choice.EASIER:
            wishes.wants_easier = True
        elif request == Choice.CALL:
            self._bell = Bell(f"THE PILOT IS CALLING THE CARER. {self.go_key} answers.")
            wishes.note_call("The pilot called the carer.")
        elif request == Choice.ANSWER_CALL:
            self.silence_bell()
            wishes.note_call("The call was answered.")

    def silence_bell(self) -> None:
        """Stops the terminal's bell, if it is ringing."""
        if self._bell:
            self._bell.stop()

    @property
    def next_rating(self) -> str:
        """The name of the rating that the next typed digit gives."""
        effort, tiredness = RATINGS
        if self.menu.asked_rating:
            return self.menu.asked_rating
        return tiredness if list(self.ratings) == [effort] else effort

    def type_rating(self, value: int) -> None:
        """Takes a digit that the operator has typed as the rating that is due."""
        self._heed(rating_choice(self.next_rating, value))
        self.menu.note_typed_rating(self.t)

    def _note_rating(self, name: str, value: int) -> None:
        """Stores a rating, and ends the day if the pilot is worn out. A rating of effort starts a new pair."""
        if name == "effort":
            self.ratings = {}
        else:
            self.wishes.tiredness = value
            if value == WORN_OUT:
                self.wishes.end = WishedEnd.WORN_OUT
        self.ratings[name] = value
        self.wishes.note_rating(name, value)
