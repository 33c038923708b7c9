"""`gusbamp[:test][,SERIAL[,SERIAL]]`: one or two g.USBamps, filtered on the host."""

import errno
import queue
import sys
import threading
from contextlib import ExitStack, suppress

import numpy as np
import usb.core
from scipy.signal import butter, sosfilt

from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.signal.montage import GRID
from cybci.core.types import Array
from cybci.live.sources.gusbamp_device import CHANNELS, RATES, TEST_PEAK_UV, Amplifier, explained, find_amplifiers
from cybci.live.sources.source import Block, Source, SourceLost, SourceRequest, own_inputs

BAND = (0.1, 100.0)
_RATE = 512
_SETTLING_S = 0.125
"""Dropped after each start: in real captures the first frame is often junk."""


def band_at(rate: float) -> tuple[float, float]:
    return BAND[0], min(BAND[1], 0.45 * rate)


class HostFilter:
    """Tortora's 0.1–100 Hz and mains notch. It starts at the first block's median, so an offset sets off no ringing."""

    def __init__(self, rate: float, notch_hz: float) -> None:
        band = butter(4, band_at(rate), "bandpass", fs=rate, output="sos")
        self._sections = np.vstack((band, butter(2, (notch_hz - 2, notch_hz + 2), "bandstop", fs=rate, output="sos")))
        self.reset()

    def reset(self) -> None:
        self._level: Array = np.empty(0)
        self._state: Array = np.empty(0)

    def apply(self, samples: Array) -> Array:
        if not np.isfinite(samples).all():
            self.reset()  # One NaN would stay in the filter for good.
            return np.full_like(samples, np.nan)
        if not self._level.size:
            self._level = np.median(samples, axis=1, keepdims=True)
            self._state = np.zeros((len(self._sections), len(samples), 2))
        filtered, self._state = sosfilt(self._sections, samples - self._level, zi=self._state)
        return filtered


class GusbampSource(Source):
    """A thread keeps a read waiting on the bus, since the amplifier has little room for samples that nobody takes."""

    def __init__(self, request: SourceRequest) -> None:
        if sys.platform == "win32":
            raise CybciError(
                "On Windows, g.tec's own driver holds the g.USBamp.",
                "Start g.tec's LSL app, and use: --source lsl --montage gtec16",
            )
        words = [word.strip() for word in request.argument.split(",") if word.strip()]
        self.rate = request.rate or (request.calibrated_rate if request.calibrated_rate in RATES else None) or _RATE
        if self.rate not in RATES:
            raise UsageError(f"The g.USBamp has no rate of {self.rate:g} Hz.", f"Choose from: {listing(RATES)}.")
        inherited = request.calibrated_on if len(request.calibrated_on) <= 2 * CHANNELS else ()
        self.inputs = own_inputs("gusbamp", request.montage or inherited or GRID)
        if not request.montage:
            self.notices = [f"The inputs are taken to be {listing(self.channels, most=32)}; --montage changes that."]
        self.test_peak_uv = TEST_PEAK_UV if "test" in words else None
        self.simulated = "test" in words
        self._open([word for word in words if word != "test"])
        self.description = "gusbamp:" + ",".join(amplifier.serial for amplifier in self._amplifiers)
        self._filter = HostFilter(self.rate, request.notch_hz)
        self.filters = {"band_hz": list(band_at(self.rate)), "notch_hz": request.notch_hz}
        self._blocks: queue.SimpleQueue[Block | SourceLost] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._reader: threading.Thread | None = None

    def _open(self, serials: list[str]) -> None:
        try:
            with ExitStack() as undo:
                self._found = find_amplifiers()
                undo.callback(self.close)
                self._amplifiers = self._chosen(serials)
                for place, amplifier in enumerate(self._amplifiers):
                    amplifier.configure(int(self.rate), slave=place > 0, test_signal=self.simulated)
                undo.pop_all()
        except usb.core.USBError as error:
            raise explained(error) from None

    def _chosen(self, serials: list[str]) -> list[Amplifier]:
        """The master first. The order cannot be guessed: it decides which inputs get which names."""
        needed = -(-len(self.channels) // CHANNELS)
        present = [amplifier.serial for amplifier in self._found]
        if needed > len(present):
            raise CybciError(
                f"The montage has {len(self.channels)} channels, which need {needed} amplifiers, "
                f"but {len(present)} is plugged in.",
                "Connect the next one with the sync cable, or use --montage whi, "
                "which has the eye channels on the first.",
            )
        if not serials and len(present) == 1:
            return self._found
        if len(set(serials)) != needed or not set(serials) <= set(present):
            raise CybciError(
                f"The montage needs {needed} of the amplifiers {listing(present)}, "
                f"but --source names {listing(serials)}.",
                f"Name them, master first, as in: --source gusbamp:{','.join(sorted(present)[:needed])}",
            )
        return [self._found[present.index(serial)] for serial in serials]

    def start(self, seed: int) -> None:
        self._stopping.clear()
        self._blocks = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read_until_stopped, daemon=True)
        self._reader.start()

    def _read_until_stopped(self) -> None:
        gap = None
        try:
            while not self._stopping.is_set():
                gap = self._stream(gap)
        except usb.core.USBError as error:
            self._blocks.put(SourceLost(f"The g.USBamp was lost: {error.strerror}.", "Check its cable and power."))

    def _stream(self, gap: str | None) -> str | None:
        """Stream until stopped, or until the frames may have slipped; returns the cause of that gap."""
        self._filter.reset()
        waiting = [np.empty((CHANNELS, 0)) for _ in self._amplifiers]
        settling = round(_SETTLING_S * self.rate)
        try:
            for amplifier in reversed(self._amplifiers):  # A slave waits for its master's clock.
                amplifier.start()
            while not self._stopping.is_set():
                behind = min(range(len(waiting)), key=lambda place: waiting[place].shape[1])
                waiting[behind] = np.hstack((waiting[behind], self._amplifiers[behind].read()))
                if (count := min(frames.shape[1] for frames in waiting)) > 2 * settling:
                    samples = np.vstack([frames[:, settling:count] for frames in waiting])[: len(self.channels)]
                    self._blocks.put(Block(self._filter.apply(samples), gap))
                    waiting = [frames[:, count:] for frames in waiting]
                    gap = None
                    settling = 0
        except usb.core.USBError as error:
            if error.errno not in (errno.EOVERFLOW, errno.ETIMEDOUT):
                raise
            return "overflow" if error.errno == errno.EOVERFLOW else "stall"
        finally:
            for amplifier in self._amplifiers:
                with suppress(usb.core.USBError):
                    amplifier.stop()
        return None

    def read(self, timeout_s: float) -> Block | None:
        try:
            item = self._blocks.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if isinstance(item, SourceLost):
            raise item
        return item

    def reconnect(self) -> None:
        self.stop()
        self.close()
        self._open([amplifier.serial for amplifier in self._amplifiers])
        self.start(0)

    def stop(self) -> None:
        self._stopping.set()
        if self._reader:
            self._reader.join()

    def close(self) -> None:
        for amplifier in self._found:
            amplifier.close()


open_source = GusbampSource
