"""What the pilot's menu and the operator's keys offer on each page between runs."""

import math
from enum import Enum, auto
from typing import NamedTuple

from cybci.core.control.menu import Choice
from cybci.core.texts import Text
from cybci.live.controls import Controls
from cybci.live.pages import PageQueue


class DayPart(Enum):
    """The part of the day to which the pages between runs belong."""

    OPENING = auto()
    """The pages before a run that follows no other, such as the day's plan."""
    BREAK = auto()
    AMPLIFIER = auto()
    """The wait for an amplifier that cannot be opened."""
    LAST_RESULT = auto()
    """The result of the day's last run, which can be rated but has no break after it."""
    QUESTION = auto()
    FAREWELL = auto()
    ERROR = auto()

    @property
    def is_after_the_day(self) -> bool:
        """Whether no run is left to skip, so that the pages stay although someone has asked for the day to end."""
        return self not in (DayPart.OPENING, DayPart.BREAK, DayPart.AMPLIFIER)

    @property
    def takes_ratings(self) -> bool:
        """Whether a typed digit is a rating of effort or tiredness."""
        return self in (DayPart.OPENING, DayPart.BREAK, DayPart.LAST_RESULT)


class Offer(NamedTuple):
    """The ways to go on from a page."""

    choices: list[Choice]
    hints: tuple[Text, ...]
    """What each of the operator's keys does. The terminal and the pilot's window both show these words."""
    notice: str = ""
    """A line for the pilot under the page, such as a request for a rating."""
    press_goes_on: bool = False
    """Whether a press of the switch turns the page at once."""


def offer_for(controls: Controls, part: DayPart, queue: PageQueue, *, asks_rating: bool) -> Offer:
    """Returns the ways to go on from the first page of `queue`. `asks_rating` says that a tiring run came before."""
    if not part.is_after_the_day and part is not DayPart.AMPLIFIER:
        return _offer_before_a_run(controls, part, queue, asks_rating=asks_rating)

    def hints(*keys: str) -> tuple[Text, ...]:
        return controls.key_hints([Text(key, key=controls.go_key) for key in keys], offers_day_keys=False)

    if part is DayPart.AMPLIFIER:
        return Offer([Choice.BACK, Choice.FINISH, Choice.CALL], hints("keys.end"))
    if part is DayPart.QUESTION:
        keys = "keys.yes-or-no" if controls.is_free("12") else "keys.go-on"
        return Offer([Choice.NO_ANSWER, Choice.YES, Choice.NO, Choice.CALL], hints(keys))
    if part is DayPart.LAST_RESULT and asks_rating:
        notice = rating_notice(controls, is_asked=True)
        return Offer([Choice.GO_ON, Choice.CALL, Choice.RATE], hints("keys.go-on", *_rating_keys(controls)), notice)
    if part is DayPart.LAST_RESULT:
        return Offer([Choice.GO_ON, Choice.CALL], hints("keys.go-on"))
    if len(queue.pages) > 1:
        return Offer([Choice.GO_ON, Choice.CALL], hints("keys.go-on"), press_goes_on=True)
    if not queue.seconds:
        return Offer([Choice.BACK, Choice.CALL], hints(), Text("break.busy"))
    return Offer([Choice.BACK, Choice.CALL, Choice.CLOSE], hints("keys.close"))


def _offer_before_a_run(controls: Controls, part: DayPart, queue: PageQueue, *, asks_rating: bool) -> Offer:
    """Returns the ways to go on from a page of the day's opening or of a break."""
    is_working = not queue.seconds
    choices = [Choice.BACK if is_working else Choice.GO_ON]
    hints = [] if is_working else [Text("keys.go-on", key=controls.go_key)]
    if queue.seconds < math.inf:
        choices.append(Choice.REST)
        hints.append(Text("keys.longer", key=controls.pause_key))
    if part is DayPart.BREAK:
        choices.append(Choice.EASIER)
    choices += [Choice.FINISH, Choice.CALL]
    if asks_rating:
        choices.append(Choice.RATE)
        hints += map(Text, _rating_keys(controls))
    notice = ""
    if controls.wishes.wants_easier:
        notice = Text("break.easier")
    elif is_working and controls.is_day:
        notice = Text("break.busy")
    elif controls.ratings or not (queue.pages and queue.pages[0].scene.notice):
        notice = rating_notice(controls, is_asked=asks_rating)
    return Offer(choices, controls.key_hints(hints), notice)


def _rating_keys(controls: Controls) -> list[str]:
    """Returns the key of the text that says what the digits rate, or none if the pilot's switch sends a digit."""
    return [f"keys.{controls.next_rating}"] if controls.is_free("12345") else []


def rating_notice(controls: Controls, *, is_asked: bool) -> str:
    """Returns the line that asks for the next rating or repeats those given, or "" if there is nothing to say."""
    ratings = controls.ratings
    if "tiredness" in ratings:
        return Text("break.rated" if "effort" in ratings else "break.rated-tiredness", **ratings)
    if is_asked and not ratings and controls.has_switch:
        return Text("break.ask-to-rate", item=Text(Choice.RATE.value))
    if ratings or is_asked:
        return Text(f"break.ask-{controls.next_rating}")
    return ""
