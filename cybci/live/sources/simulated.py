"""`sim[:skill=0.5,day=3,...]`: the simulated pilot."""

from datetime import datetime, timedelta

from cybci.core.control.scene import Scene
from cybci.core.errors import UsageError
from cybci.core.signal.frames import FRAME_RATE
from cybci.core.signal.montage import GRID
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits
from cybci.live.sources.source import Block, Pacer, Source, SourceRequest, own_inputs

_CHANNELS = (*GRID, "Fp1", "Fp2")
_RATE = 512.0


class SimulatedSource(Source):
    simulated = True
    is_amplifier = False

    def __init__(self, request: SourceRequest) -> None:
        settings = {
            name.strip(): value
            for name, _, value in (part.partition("=") for part in request.argument.split(",") if part)
        }
        self._clock = _start_time(settings.pop("start", None))
        self.has_own_clock = self._clock is not None
        self._traits = Traits.parse(settings)
        self._request = request
        self.description = f"sim:{request.argument}" if request.argument else "sim"
        self.inputs = own_inputs(self.description, request.montage or request.calibrated_on or _CHANNELS)
        self.rate = request.rate or request.calibrated_rate or _RATE
        self.paced = not request.fast
        self.start(0)

    def start(self, seed: int) -> None:
        self._pilot = SimulatedPilot(self._traits, self._request.task_mapping, self.channels, self.rate, seed)
        self._pacer = Pacer(self.rate, fast=not self.paced)
        self._ticks = self._position = 0

    def read(self, timeout_s: float) -> Block | None:
        end = round(self.rate * (self._ticks + 1) / FRAME_RATE)
        if not self._pacer.wait_for(end, timeout_s):
            return None
        count = end - self._position
        self._position = end
        self._ticks += 1
        return Block(self._pilot.samples(count))

    def show(self, scene: Scene) -> None:
        self._pilot.see(scene)

    def stop(self) -> None:
        if self._clock:
            self._clock += timedelta(seconds=self._position / self.rate)

    def move_clock_to(self, moment: datetime) -> None:
        if self._clock:
            self._clock = max(self._clock, moment)

    def now(self) -> datetime:
        return self._clock or super().now()


def _start_time(text: str | None) -> datetime | None:
    try:
        return None if text is None else datetime.fromisoformat(text).astimezone()
    except ValueError:
        raise UsageError(f"The simulated pilot's start is '{text}'.", "Write it as start=2026-03-01T10:00") from None


open_source = SimulatedSource
