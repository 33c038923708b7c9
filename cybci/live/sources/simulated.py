"""The source `sim[:skill=0.5,day=3,...]`, which is a simulated pilot: synthetic EEG that responds to the screen."""

from cybci.core.signal.montage import GRID
from cybci.core.simulation.pilot import SimulatedPilot
from cybci.core.simulation.traits import Traits
from cybci.live.sources.scripted import ScriptedSource
from cybci.live.sources.source import SourceRequest, own_inputs

_DEFAULT_CHANNELS = (*GRID, "Fp1", "Fp2")
_DEFAULT_RATE = 512.0


class SimulatedSource(ScriptedSource):
    """Synthetic EEG that responds to the screen, on whichever channels and at whichever rate are asked for."""

    def __init__(self, request: SourceRequest) -> None:
        settings = {}
        for setting in request.argument.split(","):
            if setting:
                name, _, value = setting.partition("=")
                settings[name.strip()] = value
        super().__init__(settings.pop("start", None), fast=request.fast)
        self._traits = Traits.parse(settings)
        self._request = request
        self.description = f"sim:{request.argument}" if request.argument else "sim"
        self.inputs = own_inputs(self.description, request.montage or request.calibrated_on or _DEFAULT_CHANNELS)
        self.rate = request.rate or request.calibrated_rate or _DEFAULT_RATE
        self.start(0)

    def _new_pilot(self, seed: int) -> SimulatedPilot:
        return SimulatedPilot(self._traits, self._request.task_mapping, self.channels, self.rate, seed)


open_source = SimulatedSource
