"""Shows an error that has stopped `cybci session` in a window, since a day that an icon starts may have no terminal."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from cybci.core.errors import CybciError
from cybci.core.recording import RunKind
from cybci.day.error_page import error_page
from cybci.live.page_offers import DayPart
from cybci.live.recorder_settings import Display, RecorderSettings
from cybci.live.stage import open_break_screens
from cybci.options.defaults import defaults_for
from cybci.options.live import LiveOptions
from cybci.views.console import say

_WINDOW_OPTIONS = ("display", "monitor", "instructions_s", "scan_s", "switch_key", "texts", "fast")


def show_in_window(
    error: CybciError, command: Any, arguments: Sequence[str], all_commands: Callable[[], Mapping[str, Any]]
) -> None:
    """Shows the error until it is dismissed or its time is up, if the `arguments` of `session` ask for a window.

    `command` is typer's `session` command, and `all_commands` loads the others. Nothing is shown under --fast,
    --dry-run or --instructions 0. The window never fills the screen, where it might hide a session that is running.
    """
    defaults: dict[str, Any] = {}
    with suppress(CybciError, OSError):  # The error may lie in cybci.toml, and then only the flags count.
        defaults = defaults_for("session", command, arguments, all_commands)
    given = command.make_context("session", list(arguments), resilient_parsing=True, default_map=defaults).params
    options = {name: given[name] for name in _WINDOW_OPTIONS if given.get(name) is not None}
    if options.get("display") != Display.window or options.get("fast") or given.get("is_dry_run"):
        return
    options["display"] = Display.window
    if "texts" in options:
        options["texts"] = Path(options["texts"])
    folder = Path(given.get("pilot") or given.get("folder") or ".")
    settings = LiveOptions(source="", folder=folder, sound=False, **options).settings_for_screens(RunKind.REST)
    if not settings.instructions_s:
        return
    try:
        _show(error, settings.with_words())
    except CybciError:  # The error may lie in the very texts, font or monitor that the window was to use.
        with suppress(CybciError):
            _show(error, settings.with_plain_window())


def _show(error: CybciError, settings: RecorderSettings) -> None:
    with ExitStack() as resources:
        break_screens = open_break_screens(settings, resources)
        break_screens.show([error_page(error, settings.instructions_s)], DayPart.ERROR)
        say(f"The window shows this error. {break_screens.controls.go_key} closes it.")
        break_screens.wait()
