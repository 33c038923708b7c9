"""The source `gusbamp[:test][,SERIAL[,SERIAL]]`, which reads one or two g.USBamps and filters them on the computer."""

import errno
import math
import queue
import sys
import threading
from contextlib import ExitStack, suppress

import numpy as np
import scipy  # It loads scipy.signal on first use, so a missing amplifier is reported without that wait.
import usb.core

from cybci.core.errors import CybciError, UsageError, listing
from cybci.core.signal.montage import GRID
from cybci.core.types import Array
from cybci.live.sources.gusbamp_device import (
    CHANNELS,
    RATES,
    TEST_PEAK_UV,
    GusbampDevice,
    explained_usb_error,
    find_amplifiers,
)
from cybci.live.sources.source import Block, Source, SourceLost, SourceRequest, own_inputs

BAND = (0.1, 100.0)
"""The pass band in Hz of the filter that is applied to the g.USBamp's samples, as in Tortora et al. 2022."""
_DEFAULT_RATE = 512
_SETTLING_S = 0.125
"""The length of signal that is dropped when a stream starts, because the amplifier's first sample is often junk."""


def band_at(rate: float) -> tuple[float, float]:
    """Returns the pass band in Hz at this sampling rate. Its upper edge is kept below the Nyquist frequency."""
    return BAND[0], min(BAND[1], 0.45 * rate)


class HostFilter:
    """A causal Butterworth band-pass (0.1–100 Hz, order 4) and mains notch (±2 Hz, order 2).

    Each channel's median in the first block is subtracted from all of its samples, so that the amplifier's DC offset
    does not make the filter ring.
    """

    def __init__(self, rate: float, notch_hz: float) -> None:
        band = scipy.signal.butter(4, band_at(rate), "bandpass", fs=rate, output="sos")
        notch = scipy.signal.butter(2, (notch_hz - 2, notch_hz + 2), "bandstop", fs=rate, output="sos")
        self._sections = np.vstack((band, notch))
        self.reset()

    def reset(self) -> None:
        """Forgets the filter's state, so that the next block starts a new signal."""
        self._level: Array = np.empty(0)
        self._state: Array = np.empty(0)

    def apply(self, samples: Array) -> Array:
        """Returns the next (n_channels, n_samples) block, filtered. A block with a non-finite value becomes all NaN."""
        if not np.isfinite(samples).all():
            self.reset()  # A NaN in the filter's state would spoil every later sample.
            return np.full_like(samples, np.nan)
        if not self._level.size:
            self._level = np.median(samples, axis=1, keepdims=True)
            self._state = np.zeros((len(self._sections), len(samples), 2))
        filtered, self._state = scipy.signal.sosfilt(self._sections, samples - self._level, zi=self._state)
        return filtered


def _requested_rate(request: SourceRequest) -> float:
    """Returns the sampling rate of `--rate`, or else the decoder's if the amplifier offers it, or else 512 Hz."""
    if request.rate:
        return request.rate
    if request.calibrated_rate and request.calibrated_rate in RATES:
        return request.calibrated_rate
    return _DEFAULT_RATE


class GusbampSource(Source):
    """One or two synchronised g.USBamps, read directly over USB.

    A thread reads all the time while the source is started, because the amplifier can buffer only a few samples.
    """

    def __init__(self, request: SourceRequest) -> None:
        if sys.platform == "win32":
            raise CybciError(
                "On Windows, g.tec's own driver holds the g.USBamp.",
                "Start g.tec's LSL app, and use: --source lsl --montage gtec16",
            )
        words = [word.strip() for word in request.argument.split(",") if word.strip()]
        self.rate = _requested_rate(request)
        if self.rate not in RATES:
            raise UsageError(f"The g.USBamp has no rate of {self.rate:g} Hz.", f"Choose from: {listing(RATES)}.")
        decoder_channels = request.calibrated_on if len(request.calibrated_on) <= 2 * CHANNELS else ()
        self.inputs = own_inputs("gusbamp", request.montage or decoder_channels or GRID)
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
        """Finds and configures the amplifiers with these serial numbers. If that fails, it releases them all."""
        try:
            with ExitStack() as undo:
                self._plugged_in = find_amplifiers()
                undo.callback(self.close)
                self._amplifiers = self._choose_amplifiers(serials)
                for index, amplifier in enumerate(self._amplifiers):
                    amplifier.configure(int(self.rate), slave=index > 0, test_signal=self.simulated)
                undo.pop_all()
        except usb.core.USBError as error:
            raise explained_usb_error(error) from None

    def _choose_amplifiers(self, serials: list[str]) -> list[GusbampDevice]:
        """Returns the amplifiers that the montage needs, with the master first.

        If several are plugged in, the operator must name them, because their order decides which inputs get which
        names.
        """
        needed = math.ceil(len(self.channels) / CHANNELS)
        present = [amplifier.serial for amplifier in self._plugged_in]
        if needed > len(present):
            raise CybciError(
                f"The montage has {len(self.channels)} channels, which need {needed} amplifiers, "
                f"but {len(present)} is plugged in.",
                "Connect the next one with the sync cable, or use --montage whi, "
                "which has the eye channels on the first.",
            )
        if not serials and len(present) == 1:
            return self._plugged_in
        if len(set(serials)) != needed or not set(serials) <= set(present):
            raise CybciError(
                f"The montage needs {needed} of the amplifiers {listing(present)}, "
                f"but --source names {listing(serials)}.",
                f"Name them, master first, as in: --source gusbamp:{','.join(sorted(present)[:needed])}",
            )
        return [self._plugged_in[present.index(serial)] for serial in serials]

    def start(self, seed: int) -> None:
        self._stopping.clear()
        self._blocks = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read_until_stopped, daemon=True)
        self._reader.start()

    def _read_until_stopped(self) -> None:
        """Reads the amplifiers in a background thread, and restarts the stream after each overflow or stall."""
        gap = None
        try:
            while not self._stopping.is_set():
                gap = self._stream(gap)
        except usb.core.USBError as error:
            self._blocks.put(SourceLost(f"The g.USBamp was lost: {error.strerror}.", "Check its cable and power."))

    def _stream(self, gap: str | None) -> str | None:
        """Starts the amplifiers, and queues filtered blocks until the source is stopped or the stream breaks.

        `gap` is the cause of the previous break, and marks the first block. Returns None after a stop, and `overflow`
        or `stall` after a break. The caller must then restart the stream, since lost bytes could shift samples into the
        wrong channels.
        """
        self._filter.reset()
        waiting = [np.empty((CHANNELS, 0)) for _ in self._amplifiers]
        settling = round(_SETTLING_S * self.rate)
        try:
            for amplifier in reversed(self._amplifiers):  # A slave waits for its master's clock.
                amplifier.start()
            while not self._stopping.is_set():
                furthest_behind = min(range(len(waiting)), key=lambda index: waiting[index].shape[1])
                waiting[furthest_behind] = np.hstack(
                    (waiting[furthest_behind], self._amplifiers[furthest_behind].read())
                )
                count = min(pending.shape[1] for pending in waiting)  # Every amplifier has sent this many samples.
                if count > 2 * settling:
                    samples = np.vstack([pending[:, settling:count] for pending in waiting])[: len(self.channels)]
                    self._blocks.put(Block(self._filter.apply(samples), gap))
                    waiting = [pending[:, count:] for pending in waiting]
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
        for amplifier in self._plugged_in:
            amplifier.close()


open_source = GusbampSource
