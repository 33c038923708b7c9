"""Decoders and their models. Each kind of model has its own module, and implements `Model`.

To add a kind, list it in `_KINDS` below, and give it a preset in `presets.py`.
"""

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
"""The kinds of model that `train` can fit, by the name that a decoder file gives them."""
MODELS: dict[str, type[Model]] = {**TRAINABLE, RecenteringModel.kind: RecenteringModel, Untrained.kind: Untrained}
"""Every kind of model that a decoder file or a journal can hold, by name."""
SUCCESSORS = {RecenteringModel.kind: TangentModel.kind}
"""The kind of model that is fitted in place of each old kind, which can still be run but not fitted."""
