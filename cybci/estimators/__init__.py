"""Imports, fits, stores and loads a lab's own scikit-learn estimator, running only code that the user trusts.

scikit-learn and skops are imported only for a decoder that holds such an estimator.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.estimator import EstimatorModel
from cybci.core.decoders.estimator_code import EstimatorCode
from cybci.estimators.trust import untrusted_among


def with_code(decoder: Decoder, trust: Collection[str]) -> Decoder:
    """Returns the decoder ready to run: if its model is a lab's own estimator, that estimator's code is attached.

    Raises a `CybciError` if the estimator needs a module that is not in `trust`. Such a module is never imported.
    """
    model = decoder.model
    if not isinstance(model, EstimatorModel) or model.code:
        return decoder
    from cybci.estimators.code import LabCode

    return replace(decoder, model=replace(model, code=LabCode.for_stored(model.stored, trust)))


def with_code_if_trusted(decoder: Decoder, trust: Collection[str]) -> Decoder:
    """Returns the decoder with its estimator's code attached if that code is trusted, and otherwise unchanged.

    This suits a caller that may need only the decoder outputs that a run has already recorded. A decoder without its
    code raises an error when it is run.
    """
    if untrusted_among(decoder.model.modules, trust):
        return decoder
    return with_code(decoder, trust)


def estimator_code_of(maker: str | Callable[[], Any]) -> EstimatorCode:
    """Returns the code that fits and runs the estimator which `maker` returns.

    `maker` is a function, or its name as MODULE:NAME. It is trusted, because the user named it.
    """
    from cybci.estimators.code import LabCode

    return LabCode.for_maker(maker)
