"""Shows the pilot the pages between runs, and acts on the keys and choices that turn or lengthen them.

The pages give the day's opening, the last run's result, lessons, the next run's instructions, and the farewell.
"""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from cybci.core.control.menu import Choice
from cybci.core.control.scene import Scene
from cybci.core.texts import Text
from cybci.core.tiredness import break_factor
from cybci.live.controls import Controls
from cybci.live.page_offers import DayPart, Offer, offer_for, rating_notice
from cybci.live.pages import Page, PageQueue, lesson_seconds, message_page, message_pages
from cybci.live.wishes import StepStopped
from cybci.views.console import say
from cybci.views.window.messages import Picture

_POLL_S = 0.05
"""The seconds between two updates of the page that the pilot sees between runs."""
_BREAK_EXTENSION_S = 60.0
"""The seconds that "rest longer", one press of the pause key, or an answered call adds to a break between runs."""
_ANSWERS: dict[str, bool] = {Choice.YES: True, "1": True, Choice.NO: False, "2": False}
"""The answer to a question that each choice or key gives."""


class BreakScreens:
    """Shows the pilot a queue of timed pages between runs, with the menu beside them.

    A background thread shows the pages, so that loading and training can go on during a break. Nothing is recorded
    meanwhile. The pages' time stands still while the pilot is choosing or calling.
    """

    def __init__(self, controls: Controls, reading_s: float, break_s: float | None) -> None:
        """Sets up the screens, with no page showing.

        `reading_s` is the time for a page of instructions, and `break_s` that for a break. With no `break_s`, a break
        lasts until someone goes on, if there is a terminal.
        """
        self.controls = controls
        self.simulated = False
        self._reading_s = reading_s if controls.window or controls.is_day else 0.0
        self._break_s = break_s
        self._lock = threading.Lock()
        self._queue = PageQueue()
        self._part = DayPart.OPENING
        self._asks_rating = False
        self._break_factor = 1.0
        """The factor by which the pilot's tiredness has lengthened the present break."""
        self._answer: bool | None = None
        self._is_awaited = False
        """Whether the caller is waiting for the queued pages to end. Until then, the last page stays on the screen."""
        self._wants_to_quit = False
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Removes the pages. Unless Ctrl-C was pressed, it first waits until a call for the carer is answered."""
        try:
            self.clear()
            if self.controls.menu.is_calling and not isinstance(error, KeyboardInterrupt):
                self.wait()
        finally:
            self.controls.silence_bell()

    @property
    def shows_lessons(self) -> bool:
        """Whether lessons on mental tasks are shown, which needs a real-time EEG source and a reading time above 0."""
        return self.controls.paced and bool(self._reading_s)

    @property
    def is_showing(self) -> bool:
        """Whether a background thread is showing the pilot the pages between runs."""
        return self._thread is not None

    def show(self, pages: Sequence[Page], part: DayPart) -> None:
        """Replaces all queued pages with these, and returns without waiting. `part` decides what the menu offers.

        The last page stays, after its time is up, until there is another or `wait` is called.
        """
        if not self.controls.paced:
            return
        self.clear()
        self._queue = PageQueue(pages)
        self._part = part
        self._asks_rating = False
        self._break_factor = break_factor(self.controls.wishes.tiredness)
        self.controls.ratings = {}
        self._start()

    def add_pages(self, pages: Sequence[Page]) -> None:
        """Queues pages after those that are showing, and returns without waiting."""
        if self.controls.paced:
            with self._lock:
                self._queue.add(pages)

    def open_day(self, pages: Sequence[Page]) -> None:
        """Shows the pages with which a day opens, and returns without waiting. Going on turns one page at a time."""
        self.show([replace(page, must_be_seen=True) for page in pages], DayPart.OPENING)

    def start_break(self, result: Sequence[str], *, was_tiring: bool, title: str | None = None) -> None:
        """Starts the break after a run by showing that run's result, under any `title`, and returns without waiting.

        Only a tiring run, which is any but a rest run, is followed by a full break and a request for the pilot's
        ratings.
        """
        is_day = self.controls.is_day
        caption = title or Text("break.title" if is_day else "done.title")
        pages = message_pages(caption, result, self._reading_s if result else 0.0)
        if was_tiring and self._break_s is not None:
            for page in pages:
                page.seconds = self._break_s * break_factor(self.controls.wishes.tiredness) / len(pages)
        self.show(pages, DayPart.BREAK)
        self._asks_rating = was_tiring and is_day
        if self.controls.wishes.wants_easier:
            self._queue.put_notice(Text("break.easier"))

    def lead_into_run(self, position: str, lessons: Sequence[Scene], instructions: Scene) -> None:
        """Ends the break with the next run's lessons and instructions, and returns when that run may start.

        `position` names the run in the terminal, as in "run 2 of 3". Raises `StepStopped` if someone has asked to skip
        the run, for an easier one, or for the day to end.
        """
        controls = self.controls
        if controls.paced and not controls.wishes.stops_run:
            is_break = self.is_showing and self._part is DayPart.BREAK
            pages = [Page(scene, lesson_seconds(1, self._reading_s), must_be_seen=True) for scene in lessons]
            if is_break and self._break_s is None and controls.keyboard.is_captured:
                pages.append(Page(instructions, math.inf))
                say(f"Let the pilot rest. {controls.go_key} starts {position}.")
            elif instructions.lines or is_break:
                pages.append(Page(instructions, self._reading_s))
            with self._lock:
                # The instructions count as part of the break, but they do not take the time for reading the result.
                earlier = list(self._queue.pages)
                for page in earlier[-1:]:
                    page.seconds = max(page.seconds - self._reading_s, min(page.seconds, self._reading_s))
                self._queue.add(pages)
                if not is_break:
                    self._part = DayPart.OPENING
            self._show_in_terminal(pages)
            self.wait()
            if controls.wishes.wants_easier and earlier:  # The pilot keeps the rest of the break.
                self._queue = PageQueue(earlier)
                self._queue.lengthen(self._reading_s)  # The instructions' time goes to the answer to the pilot's wish.
                self._queue.put_notice(Text("break.easier"))
                self._start()
        if controls.wishes.stops_run:
            raise StepStopped

    def _show_in_terminal(self, pages: Sequence[Page]) -> None:
        """Prints these pages if `cybci session` has no pilot's window, and what the keys do while the pages last."""
        controls = self.controls
        if controls.is_day and not controls.window:
            for page in pages:
                say(" ".join((f"{page.scene.caption}.", *page.scene.lines)))
        with self._lock:
            self._say_keys()

    def _say_keys(self) -> None:
        """Tells the terminal of the ratings, and of what the keys do while the queued pages last."""
        if self.controls.keyboard.is_captured and 0 < self._queue.seconds < math.inf:
            notice = rating_notice(self.controls, is_asked=self._asks_rating)
            say("\n".join(filter(None, (notice, ", ".join(self._offer().hints)))))

    def ask(self, question: str, seconds: float) -> bool | None:
        """Asks the pilot a question for up to `seconds`, and returns yes or no, or None if there is no answer."""
        controls = self.controls
        if not (controls.paced and controls.has_keys and seconds):
            return None
        self._answer = None
        self.show([message_page("", [question], seconds)], DayPart.QUESTION)
        if controls.keyboard.is_captured:
            say(f"{question} {', '.join(self._offer().hints)}")
        self.wait()
        return self._answer

    def finish(self) -> None:
        """Waits until the pilot has had time to read the last run's result, which needs no break after it."""
        with self._lock:
            self._drop_break()
            self._part = DayPart.LAST_RESULT if self.controls.is_day else DayPart.FAREWELL
            self._say_keys()
        self.wait()

    def start_farewell(self, pages: Sequence[Page]) -> None:
        """Shows the day's last pages, after the last run's result if that is still showing, and returns at once."""
        if not self.is_showing:
            self.show(pages, DayPart.FAREWELL)
            return
        with self._lock:
            self._drop_break()
            self._queue.add(pages)
            self._part = DayPart.FAREWELL

    def _drop_break(self) -> None:
        """Cuts each queued page's time down to the time needed to read it, so that no break follows the last run."""
        for page in self._queue.pages:
            page.seconds = min(page.seconds, self._reading_s if page.scene.lines else 0.0)
            if page.scene.caption == Text("break.title"):
                page.scene = page.scene._replace(caption=Text("done.title"))

    def wait(self) -> None:
        """Waits until every queued page has been shown for its time, and the pilot is neither choosing nor calling.

        Raises `KeyboardInterrupt` if the operator asked to quit.
        """
        self._is_awaited = True
        if self._thread is None and (self._queue.seconds or self.controls.menu.is_busy):
            self._start()
        try:
            while self._thread and self._thread.is_alive():
                self._thread.join(_POLL_S)
        finally:
            self.clear()
        if self._wants_to_quit:
            raise KeyboardInterrupt

    def clear(self) -> None:
        """Removes all pages and stops their thread, so that the caller can draw in the pilot's window again."""
        with self._lock:
            thread, self._thread = self._thread, None
            self._queue = PageQueue()
        if thread:
            thread.join()
        self._is_awaited = False

    def _start(self) -> None:
        self.controls.requests()  # This discards the keys that were pressed earlier.
        self.controls.menu.guard(self.controls.t)
        self._thread = threading.Thread(target=self._show_pages, daemon=True)
        self._thread.start()

    def _show_pages(self) -> None:
        """Draws and times the queued pages, and acts on keys, until they are cleared or the caller's wait is over."""
        controls = self.controls
        last_update = time.monotonic()
        while True:
            with self._lock:
                if self._thread is None:
                    return
                now = time.monotonic()
                for request in controls.requests():
                    self._act_on(request)
                self._lengthen_for_tiredness()
                if not controls.menu.is_busy and self._queue.count_down(
                    now - last_update, keeps_last=not self._is_awaited
                ):
                    controls.menu.guard(controls.t)
                if self._is_awaited and self._is_over():
                    return
                offer = self._offer()
                controls.offer(offer.choices, press_goes_on=offer.press_goes_on)
                if controls.window:
                    controls.window.draw(Picture(self._scene(offer), self.simulated))
            last_update = now
            time.sleep(_POLL_S)

    def _is_over(self) -> bool:
        """Returns whether the caller need wait no longer."""
        menu = self.controls.menu
        if self._wants_to_quit:
            return True
        if menu.is_calling:
            return False
        if self.controls.wishes.stops_run and not self._part.is_after_the_day:
            menu.close(self.controls.t)
            return True
        return not self._queue.pages and not menu.is_busy

    def _act_on(self, request: str) -> None:
        """Acts on a key or a choice that ends or lengthens the pages, rates the last run, or answers a question."""
        controls, queue, part = self.controls, self._queue, self._part
        self._wants_to_quit |= request == "quit"
        if part is DayPart.QUESTION and request in (*_ANSWERS, Choice.NO_ANSWER):
            self._answer = _ANSWERS.get(request)
            request = "start"
        elif part in (DayPart.FAREWELL, DayPart.ERROR) and request == "window-lost":  # Someone has closed it.
            request = "start"
        if request in ("start", Choice.CLOSE) or (request in ("skip", "end") and part.is_after_the_day):
            controls.menu.close(controls.t)
            # While lessons are to come, Enter ends only the present page, so that no lesson goes unseen.
            turns_one_page = part.is_after_the_day or any(page.must_be_seen for page in queue.pages)
            queue.turn()
            if request == "end" or not turns_one_page:
                queue.shorten_to(0.0)
        elif request == Choice.GO_ON:
            queue.turn()
            if not part.is_after_the_day:
                queue.shorten_to(self._reading_s)  # The pilot still gets to read the next run's instructions.
        elif request in ("pause", Choice.REST):
            queue.lengthen(_BREAK_EXTENSION_S)
        elif request == Choice.ANSWER_CALL and part in (DayPart.OPENING, DayPart.BREAK):
            queue.lengthen(_BREAK_EXTENSION_S)  # No run should start just as the carer begins to help.
        elif request.isdigit() and controls.is_day and part.takes_ratings:
            controls.type_rating(int(request))
            if not controls.wishes.wants_end:
                self._say_keys()

    def _lengthen_for_tiredness(self) -> None:
        """Lengthens the present break if the pilot has rated their tiredness higher since it began."""
        factor = break_factor(self.controls.wishes.tiredness)
        if factor > self._break_factor and self._part is DayPart.BREAK:
            self._queue.lengthen((factor - self._break_factor) * (self._break_s or 0.0))
            self._break_factor = factor

    def _offer(self) -> Offer:
        return offer_for(self.controls, self._part, self._queue, asks_rating=self._asks_rating)

    def _scene(self, offer: Offer) -> Scene:
        """Returns the first queued page with the menu, what the keys do, and a countdown or a note on the wait."""
        controls, queue = self.controls, self._queue
        scene = queue.pages[0].scene if queue.pages else Scene("message")
        if self._part is DayPart.BREAK and controls.is_day and not scene.lines:
            scene = scene._replace(lines=(Text("pause.operator"),))
        is_timed = self._part is not DayPart.ERROR and not controls.menu.is_calling
        has_countdown = is_timed and 0 < queue.seconds < math.inf
        return scene._replace(
            menu=controls.menu_view(),
            notice=offer.notice or scene.notice,
            footer=(Text("keys.line", keys=offer.hints),),
            seconds_left=math.ceil(queue.seconds) if has_countdown else None,
        )
