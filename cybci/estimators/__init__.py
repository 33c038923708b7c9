"""Runs a lab's own estimator: imports its code under the user's trust, fits it, stores it and loads it.

scikit-learn and skops are imported only for a decoder that holds one.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.estimator import EstimatorModel
from cybci.core.decoders.estimator_code import EstimatorCode
from cybci.estimators.trust import untrusted_among


def with_code(decoder: Decoder, trust: Collection[str]) -> Decoder:
    """The decoder, ready to run. It refuses one that needs a module which is not trusted, and imports none such."""
    model = decoder.model
    if not isinstance(model, EstimatorModel) or model.code:
        return decoder
    from cybci.estimators.code import LabCode

    return replace(decoder, model=replace(model, code=LabCode.for_stored(model.stored, trust)))


def with_code_if_trusted(decoder: Decoder, trust: Collection[str]) -> Decoder:
    """For a step that may get by on recorded frames. Without trust, the decoder refuses when it is run."""
    return decoder if untrusted_among(decoder.model.modules, trust) else with_code(decoder, trust)


def code_of(maker: str | Callable[[], Any]) -> EstimatorCode:
    """For MODULE:NAME, or for the function itself. To name it is to trust it."""
    from cybci.estimators.code import LabCode

    return LabCode.for_maker(maker)
