"""The source `brainflow:BOARD[,serial_port=...][,config=...]`, which reads any board that BrainFlow supports."""

import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cybci.core.errors import CybciError, UsageError, suggestion
from cybci.core.signal.inputs import DeclaredInputs
from cybci.core.types import Json
from cybci.files.installation import package_hint
from cybci.live.sources.serial_ports import port_advice
from cybci.live.sources.source import SourceLost, SourceRequest, StampedSamples, StreamSource

_POLL_S = 0.004
_CONFIG = "config="
"""The start of a setting that holds one of the board's own commands, which BrainFlow passes on to the board."""


def _board_id(name: str, board_ids: Any) -> int:
    """Returns BrainFlow's number for a board, given its name (such as `cyton-daisy`) or that number as text."""
    ids_by_name = {board.name.lower().removesuffix("_board").replace("_", "-"): int(board) for board in board_ids}
    key = name.lower().replace("_", "-").removesuffix("-board")
    if key in ids_by_name:
        return ids_by_name[key]
    if key in map(str, ids_by_name.values()):
        return int(key)
    raise UsageError(f"BrainFlow has no board '{name}'.", suggestion(key, ids_by_name))


def _with_settings(settings: list[str], parameters: Any) -> Any:
    """Sets each `key=value` of `settings` on BrainFlow's input parameters, and returns those parameters."""
    for key, _, value in (setting.partition("=") for setting in settings):
        if key not in vars(parameters):
            raise UsageError(f"BrainFlow has no setting {key}.", suggestion(key, [*vars(parameters), "config"]))
        try:
            setattr(parameters, key, type(getattr(parameters, key))(value))
        except ValueError:
            raise UsageError(f"BrainFlow's {key} is '{value}'.", "Give a whole number.") from None
    return parameters


def _declared_inputs(where: str, layout: Json) -> DeclaredInputs:
    """Returns the channel names and units that BrainFlow's description of a board gives.

    A Cyton's names are treated as a default and not as labels, because its electrodes go wherever the team puts them.
    """
    board = layout["name"].lower()
    count = len(layout.get("eeg_channels", []))
    names = layout["eeg_names"].split(",") if "eeg_names" in layout else []
    units = ["V" if board.startswith("antneuro") else "uV"] * count
    if board.startswith("cyton"):
        return DeclaredInputs(where=where, labels=[""] * count, units=units, usual_names=names)
    return DeclaredInputs(where=where, labels=names or [""] * count, units=units)


class BrainFlowSource(StreamSource):
    """An EEG amplifier (a "board") that is read through BrainFlow.

    It streams from when it is opened until it is closed.
    """

    def __init__(self, request: SourceRequest) -> None:
        try:
            from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
            from brainflow.exit_codes import BrainFlowError
        except ImportError:
            raise CybciError("BrainFlow is not installed.", package_hint("brainflow")) from None
        # A comma within braces belongs to a command in JSON, as some boards take them.
        name, *settings = re.split(r",(?![^{]*})", request.argument)
        self.sent_settings = [setting.removeprefix(_CONFIG) for setting in settings if setting.startswith(_CONFIG)]
        connection = [setting for setting in settings if not setting.startswith(_CONFIG)]
        self._error: type[Exception] = BrainFlowError
        self.description = f"brainflow:{name}"
        with warnings.catch_warnings():  # The first call loads its library, on Python 3.11 through pkg_resources.
            warnings.filterwarnings("ignore", "pkg_resources is deprecated")
            BoardShim.disable_board_logger()
        parameters = BrainFlowInputParams()
        if request.search_s:
            parameters.timeout = request.search_s
        try:
            self._board = BoardShim(_board_id(name, BoardIds), _with_settings(connection, parameters))
            self._layout = BoardShim.get_board_descr(self._board.get_board_id())
            super().__init__(_declared_inputs(self.description, self._layout), request)
            self._open_stream()
            self.rate = self._configured_rate(request.rate)
        except BrainFlowError as error:
            raise CybciError(f"BrainFlow cannot open {name}: {error}.", port_advice(parameters.serial_port)) from None
        self.simulated = self._board.get_board_id() == BoardIds.SYNTHETIC_BOARD

    def _open_stream(self) -> None:
        """Connects to the board, sends it the user's commands, and starts its stream."""
        self._board.prepare_session()
        for command in self.sent_settings:
            try:
                answer = self._board.config_board(command)
            except (self._error, UnicodeDecodeError) as error:
                answer = f"Failure: {error}"
            if answer.startswith("Failure"):  # OpenBCI's boards refuse a command in these words.
                self.close()
                raise SourceLost(
                    f"{self.description} did not take config={command} ({answer.removesuffix('$$$')}).",
                    "Look the command up in the board's manual.",
                )
        self._board.start_stream()

    def _configured_rate(self, requested: float | None) -> float:
        """Returns the board's sampling rate in Hz, which the user's commands may have changed.

        BrainFlow does not know what every command does, so beside such commands the `requested` rate is believed. The
        pre-flight check then compares it with the clock.
        """
        if requested and self.sent_settings:
            return requested
        rate = float(self._board.get_board_sampling_rate())
        if requested and requested != rate:
            self.notices = [
                *self.notices,
                f"{self.description} stays at {rate:g} Hz, since --rate does not change a board. Add the board's own "
                f"command to --source too. For ANT Neuro's boards, that is config=sampling_rate:{requested:g}",
            ]
        return rate

    @contextmanager
    def _failures_as_loss(self) -> Iterator[None]:
        """Turns any BrainFlow error inside the `with` block into `SourceLost`."""
        try:
            yield
        except self._error as error:
            raise SourceLost(f"{self.description} failed: {error}.", "Check the board's battery and link.") from None

    def reconnect(self) -> None:
        self.close()
        with self._failures_as_loss():
            self._open_stream()
        self.start(0)

    def _flush(self) -> None:
        with suppress(self._error):  # If the board has gone, the next read reports it.
            self._board.get_board_data()

    def _pull(self, timeout_s: float) -> StampedSamples | None:
        deadline = time.monotonic() + timeout_s
        with self._failures_as_loss():
            while not self._board.get_board_data_count():
                if time.monotonic() > deadline:
                    return None
                time.sleep(_POLL_S)
            data = self._board.get_board_data()
        layout = self._layout
        return StampedSamples(
            samples=data[layout["eeg_channels"]],
            stamps=data[layout["timestamp_channel"]],
            counts=data[layout["package_num_channel"]],
        )

    def close(self) -> None:
        with suppress(self._error):
            self._board.release_session()


open_source = BrainFlowSource
