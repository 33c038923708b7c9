"""The source `brainflow:BOARD[,serial_port=...]`, which reads any board that BrainFlow supports."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cybci.core.errors import CybciError, UsageError, suggestion
from cybci.core.signal.inputs import DeclaredInputs
from cybci.core.types import Json
from cybci.files.installation import package_hint
from cybci.live.sources.source import SourceLost, SourceRequest, StampedSamples, StreamSource

_POLL_S = 0.004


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
            raise UsageError(f"BrainFlow has no setting {key}.", suggestion(key, vars(parameters)))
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
        name, *settings = request.argument.split(",")
        self._error: type[Exception] = BrainFlowError
        self.description = f"brainflow:{name}"
        with warnings.catch_warnings():  # The first call loads its library, on Python 3.11 through pkg_resources.
            warnings.filterwarnings("ignore", "pkg_resources is deprecated")
            BoardShim.disable_board_logger()
        parameters = BrainFlowInputParams()
        if request.search_s:
            parameters.timeout = request.search_s
        try:
            self._board = BoardShim(_board_id(name, BoardIds), _with_settings(settings, parameters))
            self._layout = BoardShim.get_board_descr(self._board.get_board_id())
            super().__init__(_declared_inputs(self.description, self._layout), request)
            self._board.prepare_session()
            self._board.start_stream()
        except BrainFlowError as error:
            raise CybciError(
                f"BrainFlow cannot open {name}: {error}.",
                "Switch the board on and give its connection, as in brainflow:cyton,serial_port=/dev/ttyUSB0",
            ) from None
        self.rate = float(self._layout["sampling_rate"])
        self.simulated = self._board.get_board_id() == BoardIds.SYNTHETIC_BOARD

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
            self._board.prepare_session()
            self._board.start_stream()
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
