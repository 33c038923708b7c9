"""The page on which the pilot's window tells the carer of an error that has stopped the day."""

from cybci.core.errors import CybciError
from cybci.core.texts import Text
from cybci.live.pages import Page, message_page

_ERROR_PAGES = 40
"""The time for which an error is shown, as a multiple of the time for a page of instructions."""


def error_lines(error: CybciError) -> list[Text]:
    """Returns an error's own message and next step, as lines for the pilot's window."""
    return [Text("error.detail", text=text) for text in (error.message, error.hint) if text]


def error_page(error: CybciError, reading_s: float) -> Page:
    """Returns the page for an error, which stays for minutes if a page of instructions takes the usual `reading_s`."""
    lines = (Text("error.nobodys-fault"), *error_lines(error))
    return message_page(Text("error.title"), lines, _ERROR_PAGES * reading_s)
