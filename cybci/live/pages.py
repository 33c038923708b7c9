"""The queue of timed pages that the pilot sees between runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cybci.core.control.scene import Scene
from cybci.core.texts import Text

_LEGIBLE_LINES = 4
"""The most sentences that one page can hold beside the menu, in letters that are legible from two metres."""
_QUALIFYING_LINES = ("done.over-limit", "done.no-control", "done.more-than-luck", "done.may-be-luck", "done.not-read")
"""The keys of the display texts that say what the figure in the line before them is worth."""
_LESSON_FACTOR = 1.75
"""The time for which a lesson on a mental task is shown, as a multiple of the time for a page of instructions."""


@dataclass
class Page:
    """One screen between runs, with the seconds for which it is still to be shown."""

    scene: Scene
    seconds: float
    must_be_seen: bool = False
    """Whether Enter on an earlier page leaves this one in the queue, as it does a lesson."""


def message_page(caption: str, lines: Iterable[str], seconds: float) -> Page:
    """Returns a page that shows a caption and its lines for this many seconds."""
    return Page(Scene("message", caption=caption, lines=tuple(lines)), seconds)


def message_pages(caption: str, lines: Sequence[str], seconds: float) -> list[Page]:
    """Returns as few pages as show these lines legibly, each with this caption and for this many seconds.

    A figure is never parted from the line that says what chance would have given.
    """
    groups: list[list[str]] = []
    for line in lines:
        if groups and isinstance(line, Text) and line.key in _QUALIFYING_LINES:
            groups[-1].append(line)
        else:
            groups.append([line])
    pages: list[list[str]] = [[]]
    for group in groups:
        if len(pages[-1]) + len(group) > _LEGIBLE_LINES:
            pages.append([])
        pages[-1] += group
    return [message_page(caption, page, seconds) for page in pages]


def lesson_seconds(pages: int, reading_s: float) -> float:
    """Returns the seconds needed for `pages` lessons on mental tasks, if a page of instructions takes `reading_s`."""
    return pages * _LESSON_FACTOR * reading_s


class PageQueue:
    """The pages that are still to be shown, of which the first is on the screen."""

    def __init__(self, pages: Iterable[Page] = ()) -> None:
        self.pages = [replace(page) for page in pages]

    @property
    def seconds(self) -> float:
        """The seconds until the last page ends."""
        return sum(page.seconds for page in self.pages)

    def add(self, pages: Iterable[Page]) -> None:
        """Queues copies of these pages after the others."""
        self.pages += [replace(page) for page in pages]

    def count_down(self, seconds: float, *, keeps_last: bool) -> bool:
        """Takes `seconds` off the first page, removes the pages whose time is up, and returns whether there were any.

        With `keeps_last`, the last page stays even so.
        """
        count = len(self.pages)
        if self.pages:
            self.pages[0].seconds = max(0.0, self.pages[0].seconds - seconds)
        while len(self.pages) > int(keeps_last) and not self.pages[0].seconds:
            del self.pages[0]
        return len(self.pages) < count

    def lengthen(self, seconds: float) -> None:
        """Adds time to the page that is on the screen."""
        if self.pages:
            self.pages[0].seconds += seconds

    def put_notice(self, notice: str) -> None:
        """Puts a line under the page that is on the screen."""
        if self.pages:
            self.pages[0].scene = self.pages[0].scene._replace(notice=notice)

    def turn(self) -> None:
        """Ends the page that is on the screen."""
        if self.pages:
            self.pages[0].seconds = 0.0

    def shorten_to(self, seconds: float) -> None:
        """Cuts the time of each page down to `seconds`, except those that must be seen."""
        for page in self.pages:
            if not page.must_be_seen:
                page.seconds = min(page.seconds, seconds)
