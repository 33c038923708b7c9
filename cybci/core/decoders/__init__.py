"""One file for each decoder's model, behind `Model`. A new one is an entry in `TRAINABLE`, and a row in `presets`."""

from cybci.core.decoders.band_power import BandPowerModel
from cybci.core.decoders.csp import CspModel
from cybci.core.decoders.estimator import EstimatorModel
from cybci.core.decoders.gaussian import GaussianModel
from cybci.core.decoders.model import Model, TrainableModel
from cybci.core.decoders.tangent import TangentModel
from cybci.core.decoders.untrained import Untrained
from cybci.core.decoders.version1.recentering import RecenteringModel

_KINDS: tuple[type[TrainableModel], ...] = (GaussianModel, CspModel, BandPowerModel, TangentModel, EstimatorModel)
TRAINABLE = {model.kind: model for model in _KINDS}
MODELS: dict[str, type[Model]] = {**TRAINABLE, RecenteringModel.kind: RecenteringModel, Untrained.kind: Untrained}
SUCCESSORS = {RecenteringModel.kind: TangentModel.kind}
"""For a kind that is no longer trained, the one that stands in where its fit would have to be repeated."""
