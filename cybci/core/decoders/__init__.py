"""One file for each decoder's model, behind `Model`. A new one is an entry in `MODELS`, and a row in `presets`."""

from cybci.core.decoders.band_power import BandPowerModel
from cybci.core.decoders.csp import CspModel
from cybci.core.decoders.gaussian import GaussianModel
from cybci.core.decoders.model import Model
from cybci.core.decoders.riemann import RiemannModel

_KINDS: tuple[type[Model], ...] = (GaussianModel, CspModel, BandPowerModel, RiemannModel)
MODELS = {model.kind: model for model in _KINDS}
