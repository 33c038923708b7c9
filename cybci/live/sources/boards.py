"""`brainflow:BOARD[,serial_port=...]`: any board that BrainFlow drives."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from cybci.core.errors import CybciError, UsageError, suggestion
from cybci.core.signal.montage import standard_names
from cybci.live.sources.source import Block, Source, SourceLost, SourceRequest, renamed

_POLL_S = 0.004
_JUMP_S = 0.75
"""Timestamps are taken on arrival, and a serial dongle may deliver in bursts of half a second."""


def _board_id(name: str, board_ids: Any) -> int:
    known = {board.name.lower().removesuffix("_board").replace("_", "-"): int(board) for board in board_ids}
    key = name.lower().replace("_", "-").removesuffix("-board")
    if key in known or key in map(str, known.values()):
        return known[key] if key in known else int(key)
    raise UsageError(f"BrainFlow has no board '{name}'.", suggestion(key, known))


def _parameters(settings: list[str], parameters: Any) -> Any:
    for key, _, value in (setting.partition("=") for setting in settings):
        if key not in vars(parameters):
            raise UsageError(f"BrainFlow has no setting {key}.", suggestion(key, vars(parameters)))
        try:
            setattr(parameters, key, type(getattr(parameters, key))(value))
        except ValueError:
            raise UsageError(f"BrainFlow's {key} is '{value}'.", "Give a whole number.") from None
    return parameters


class BrainFlowSource(Source):
    def __init__(self, request: SourceRequest) -> None:
        try:
            from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
            from brainflow.exit_codes import BrainFlowError
        except ImportError:
            raise CybciError("BrainFlow is not installed.", "Install it with: pip install brainflow") from None
        name, *settings = request.argument.split(",")
        self._error: type[Exception] = BrainFlowError
        self.description = f"brainflow:{name}"
        BoardShim.disable_board_logger()
        try:
            self._board = BoardShim(_board_id(name, BoardIds), _parameters(settings, BrainFlowInputParams()))
            layout = BoardShim.get_board_descr(self._board.get_board_id())
            self._rows = layout.get("eeg_channels", [])
            self._stamp_row = layout["timestamp_channel"]
            labels = layout["eeg_names"].split(",") if "eeg_names" in layout else [""] * len(self._rows)
            self.channels = renamed(standard_names(labels), request.montage, self.description)
            self._board.prepare_session()
            self._board.start_stream()
        except BrainFlowError as error:
            raise CybciError(
                f"BrainFlow cannot open {name}: {error}.",
                "Switch the board on and give its connection, as in brainflow:cyton,serial_port=/dev/ttyUSB0",
            ) from None
        self.rate = float(layout["sampling_rate"])
        self.simulated = self._board.get_board_id() == BoardIds.SYNTHETIC_BOARD
        self._last_stamp: float | None = None

    def start(self, seed: int) -> None:
        self._board.get_board_data()
        self._last_stamp = None

    def read(self, timeout_s: float) -> Block | None:
        deadline = time.monotonic() + timeout_s
        try:
            while not self._board.get_board_data_count():
                if time.monotonic() > deadline:
                    return None
                time.sleep(_POLL_S)
            data = self._board.get_board_data()
        except self._error as error:
            raise SourceLost(f"{self.description} failed: {error}.", "Check the board's battery and link.") from None
        stamps = data[self._stamp_row]
        step = float(np.diff(stamps, prepend=self._last_stamp or stamps[0]).max())
        self._last_stamp = float(stamps[-1])
        return Block(data[self._rows], "dropout", step) if step > _JUMP_S else Block(data[self._rows])

    def close(self) -> None:
        with suppress(self._error):
            self._board.release_session()


open_source = BrainFlowSource
