"""The settings of a command that records runs, which the options fill in and the recorder reads."""

from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from cybci.core.recording import RunKind
from cybci.core.texts import ENGLISH
from cybci.files.texts import words_for
from cybci.live.sources.source import SourceRequest
from cybci.views.window.messages import WindowSettings


class Display(StrEnum):
    """What is shown during a run: the operator's terminal panel alone, the pilot's window as well, or nothing."""

    terminal = "terminal"
    window = "window"
    none = "none"


@dataclass(frozen=True, kw_only=True)
class RecorderSettings:
    """The options of a command that records runs, parsed."""

    kind: RunKind
    source_name: str
    """The kind of source, such as `gusbamp` or `sim`."""
    source: SourceRequest
    folder: Path
    """The pilot's folder."""
    seconds: float | None
    """The longest that a run may last, in seconds, or None to let it end by itself."""
    display: Display
    window: WindowSettings
    texts: Path | None
    """The file of a team's own display texts for the pilot's window, or None to look in the pilot's folder."""
    instructions_s: float
    """The seconds for which the pilot's window shows a page of instructions."""
    break_s: float | None
    """The seconds of a break between runs, or None to wait until Enter is pressed."""
    scan_s: float
    """The seconds for which each item of the pilot's menu is lit."""
    reconnect_s: float
    """The seconds for which a run waits for a lost amplifier to come back."""
    seed: int
    outlet: str | None = None
    """The name of the LSL stream on which the decoder's output is published, or None to publish none."""
    source_origin: str | None = None
    """The environment variable or setting that chose the EEG source, or None if the operator typed `--source`."""

    def with_words(self) -> "RecorderSettings":
        """Returns these settings with the team's own display texts for the pilot's window, read from their file."""
        return replace(self, window=self.window._replace(words=words_for(self.folder, self.texts)))

    def with_plain_window(self) -> "RecorderSettings":
        """Returns these settings with a window on the first monitor and in English, which opens wherever one can."""
        return replace(self, window=self.window._replace(monitor=1, words=ENGLISH))
