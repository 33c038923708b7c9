"""`sim[:skill=0.5,day=3,...]`: the simulated pilot."""

from cybci.core.signal.montage import GRID
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits
from cybci.live.sources.scripted import ScriptedSource
from cybci.live.sources.source import SourceRequest, own_inputs

_CHANNELS = (*GRID, "Fp1", "Fp2")
_RATE = 512.0


class SimulatedSource(ScriptedSource):
    def __init__(self, request: SourceRequest) -> None:
        settings = {
            name.strip(): value
            for name, _, value in (part.partition("=") for part in request.argument.split(",") if part)
        }
        super().__init__(settings.pop("start", None), fast=request.fast)
        self._traits = Traits.parse(settings)
        self._request = request
        self.description = f"sim:{request.argument}" if request.argument else "sim"
        self.inputs = own_inputs(self.description, request.montage or request.calibrated_on or _CHANNELS)
        self.rate = request.rate or request.calibrated_rate or _RATE
        self.start(0)

    def _new_pilot(self, seed: int) -> SimulatedPilot:
        return SimulatedPilot(self._traits, self._request.task_mapping, self.channels, self.rate, seed)


open_source = SimulatedSource
