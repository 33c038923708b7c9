"""What the operator's keys and the pilot's switch do during a run, and what the screens say of that."""

import math

from cybci.core.control.menu import Choice
from cybci.core.control.protocol import RunProtocol
from cybci.core.control.scene import Scene
from cybci.core.control.status import Status
from cybci.core.recording import CUED_KINDS, RunKind
from cybci.core.texts import Text
from cybci.live.controls import Controls
from cybci.views.window.messages import Picture

SETTLE_S = 3.0
"""The seconds between the choice to go on and the end of a pause, in which the pilot settles."""


def switch_notice(controls: Controls, protocol: RunProtocol) -> str:
    """Returns the line that tells the pilot what the switch will do in a run, or "" if there is no window."""
    if controls.is_competition:
        return Text("switch.off")
    if not controls.has_switch:
        return ""
    return Text("switch.pauses" if protocol.can_be_paused else "switch.calls")


class RunControls:
    """Turns keys and presses into the live loop's requests, and is the `Screen` that draws the pilot's window.

    A press pauses the run and opens the menu. In a game that cannot be paused, it opens a small menu over the game.
    """

    def __init__(self, controls: Controls, protocol: RunProtocol, kind: RunKind) -> None:
        self._controls = controls
        self._protocol = protocol
        self._can_pause = protocol.can_be_paused
        self._kind = kind
        self._is_paused = False
        """Whether the pilot or the operator has paused the run. The loop knows of the pauses for other causes."""
        self._resumes_at: float | None = None
        """The time on the menu's clock at which the pause ends, or None unless the pilot is settling."""
        self._notice = ""
        if not self._can_pause:
            controls.offer([Choice.BACK, Choice.CALL])
        elif kind == RunKind.REST:
            controls.offer([Choice.GO_ON, Choice.REST, Choice.FINISH, Choice.CALL])
        else:
            controls.offer([Choice.GO_ON, Choice.REST, Choice.EASIER, Choice.FINISH, Choice.CALL])

    def requests(self) -> list[str]:
        """Returns what the live loop is asked to do, such as "pause" or "resume", since the last call."""
        controls = self._controls
        requests = []
        for request in controls.requests():
            self._protocol.heed(request)
            requests += self._translated(request)
        if self._can_pause and controls.menu.is_busy:
            self._resumes_at = None
            if not self._is_paused:
                self._is_paused = True
                requests.append("pilot-pause")
        if self._resumes_at is not None and controls.t >= self._resumes_at:
            requests += self._resume()
        return requests

    def _translated(self, request: str) -> list[str]:
        """Acts on a key or a choice, and returns the requests that it makes of the live loop."""
        if request == "pause" and (not self._is_paused or self._resumes_at is not None):
            self._is_paused = self._can_pause
            self._resumes_at = None
        elif request in ("pause", "start", Choice.GO_ON):
            return self._go_on()
        elif request == Choice.REST:
            self._notice = Text("pause.resting")
        return [request]

    def _go_on(self) -> list[str]:
        """Ends any pause: after a moment to settle if the pilot has a window to show it, and otherwise at once."""
        controls = self._controls
        if not self._is_paused or self._resumes_at is not None:
            return []
        controls.menu.close(controls.t)
        if controls.window and controls.paced:
            self._resumes_at = controls.t + SETTLE_S
            return []
        return self._resume()

    def _resume(self) -> list[str]:
        self._is_paused = False
        self._resumes_at = None
        self._notice = ""
        return ["resume"]

    def show(self, status: Status) -> None:
        """Draws the run's scene with any menu in the pilot's window, and tells the terminal what the keys do."""
        controls = self._controls
        status.keys = self._terminal_hints()
        status.is_calling = controls.menu.is_calling
        if controls.window:
            scene = self._with_menu(status.scene, is_held=bool(status.pause_causes))
            controls.window.draw(Picture(scene._replace(classes=status.header.classes), status.header.simulated))

    def _with_menu(self, scene: Scene, *, is_held: bool) -> Scene:
        """Returns the run's scene with the menu and the lines on how to go on. `is_held` says if the run is paused."""
        controls = self._controls
        if self._resumes_at is not None:
            return Scene(
                "message",
                caption=Text("pause.settle"),
                lines=(Text("pause.keep-still"),),
                seconds_left=math.ceil(self._resumes_at - controls.t),
            )
        has_room_for_menu = is_held or not self._can_pause  # A game that has just ended is not held.
        if has_room_for_menu and (self._is_paused or controls.menu.is_busy):
            keys = Text("keys.line", keys=self._pause_hints())
            return scene._replace(menu=controls.menu_view(), notice=self._notice, footer=(keys,))
        if is_held and controls.has_switch:
            return scene._replace(footer=(Text("menu.hidden"),))
        return scene

    def _pause_hints(self) -> tuple[Text, ...]:
        """Returns what the operator's keys do while the run is paused or the menu is open."""
        hints = [Text("keys.go-on", key=self._controls.go_key)] if self._is_paused else []
        return self._controls.key_hints(hints)

    def _terminal_hints(self) -> str:
        """Returns the text that tells the operator what the keys do at present."""
        controls = self._controls
        if not controls.has_keys:
            return ""
        if controls.menu.is_calling or (self._is_paused and self._resumes_at is None):
            return "".join(f"{hint}; " for hint in self._pause_hints())
        hints = [self._protocol.key_hint] if self._protocol.key_hint else []
        if self._can_pause:
            hints.append(f"{controls.pause_key} pauses")
            if self._kind in CUED_KINDS:
                hints.append("D discards the last trial")
        if controls.is_day:
            hints += [hint for hint in ("S skips", "Q ends the day") if controls.is_free(hint[0].lower())]
        return "".join(f"{hint}; " for hint in hints)
