"""ROS-Neuro's classifier files as decoders, and back."""

import warnings
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np

from cybci.core.channels import is_electrode
from cybci.core.decoders.decoder import Decoder, decoder_id
from cybci.core.decoders.features import Feature
from cybci.core.decoders.gaussian import GaussianModel
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS
from cybci.core.decoders.prototypes import Prototypes
from cybci.core.errors import CybciError, Notice, listing
from cybci.core.fields import Fields
from cybci.core.signal.gates import GATES
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import GRID, MONTAGES, is_near_eyes
from cybci.core.signal.spectra import FREQUENCIES
from cybci.core.tasks import usual_order
from cybci.files.formats.foreign import FormatError, library_faults
from cybci.files.importing.dialects import CLASS_CODES
from cybci.files.rosneuro.classifier import Classifier

FORMS = {".dat": "dat", ".yaml": "yaml_form", ".yml": "yaml_form", ".mat": "mat"}
_RATE = 512.0


def read_classifier(
    path: Path, *, montage: tuple[str, ...] = (), names: Mapping[str, str] | None = None, rate: float | None = None
) -> Decoder:
    """`montage` names the inputs that the file only numbers, and `names` any unusual class codes."""
    with library_faults(path, "a ROS-Neuro classifier"):
        try:
            classifier: Classifier = import_module(f"cybci.files.rosneuro.{FORMS[path.suffix.lower()]}").read(path)
        except KeyError as error:
            raise FormatError(f"it lacks {error}") from None
        _check(classifier)
        named = [(names or {}).get(str(code)) or CLASS_CODES.get(code, str(code)) for code in classifier.codes]
        classes = usual_order(named)
        inputs = montage or GRID
        model = _model(path, classifier, inputs, [named.index(name) for name in classes])
    if not montage:
        warnings.warn(
            f"{path.name} only numbers its channels, so the gtec16 montage is assumed; --montage changes that.",
            Notice,
            2,
        )
    preset = PRESETS[DEFAULT_PRESET]
    decoder = Decoder(
        id=decoder_id("rosneuro", model),
        preset=DEFAULT_PRESET,
        classes=classes,
        channels=model.channels,
        rate=rate or classifier.rate or _RATE,
        game=preset.game,
        control=preset.control_for(classes),
        gates=tuple(filter(None, (GATES[kind].default(inputs, model.channels) for kind in preset.gates))),
        model=model,
        training={"montage": list(inputs)},
    )
    return Decoder.from_json(Fields(decoder.to_json(), str(path)))


def _check(classifier: Classifier) -> None:
    centres, variances = classifier.centres, classifier.variances
    n_classes, n_prototypes, n_features = centres.shape
    features_match = len(classifier.inputs) == len(classifier.frequencies) == n_features
    if not (len(set(classifier.codes)) == n_classes and features_match and n_prototypes):
        raise FormatError(
            f"its classes and features do not match its {n_classes} × {n_prototypes} × {n_features} centres"
        )
    if not (np.isfinite(centres).all() and np.isfinite(variances).all() and (variances > 0).all()):
        raise FormatError("its centres must be finite, and its variances positive")
    if odd := set(classifier.frequencies) - set(FREQUENCIES):
        raise FormatError(f"it reads {listing(f'{hz:g}' for hz in odd)} Hz, but features are at 4, 6, …, 48 Hz")


def _model(path: Path, classifier: Classifier, inputs: tuple[str, ...], order: list[int]) -> GaussianModel:
    given = classifier.spatial_filter
    if not 1 <= min(classifier.inputs) <= max(classifier.inputs) <= len(inputs) or (
        given is not None and given.shape != (len(inputs),) * 2
    ):
        count = max(classifier.inputs) if given is None else len(given)
        raise CybciError(
            f"{path} counts {count} inputs, but the montage has {len(inputs)}.", "Name each input with --montage."
        )
    features = tuple(
        Feature(inputs[number - 1], int(hz))
        for number, hz in zip(classifier.inputs, classifier.frequencies, strict=True)
    )
    if given is None:
        on_grid = set(inputs) <= {name for montage in MONTAGES.values() for name in montage}
        channels = tuple(name for name in inputs if is_electrode(name) and not (on_grid and is_near_eyes(name)))
        spatial = laplacian(channels)
    else:
        channels, spatial = inputs, given
        if np.allclose(given, laplacian(channels), atol=1e-9):  # So that one classifier is one decoder, in any form.
            spatial = laplacian(channels)
    return GaussianModel(
        channels, spatial, features, Prototypes(classifier.centres[order], classifier.variances[order])
    )


def as_classifier(decoder: Decoder, codes: Mapping[str, int]) -> tuple[Classifier, tuple[str, ...]]:
    """(The classifier, the inputs that it counts). `codes` are for classes that have no usual one."""
    model = decoder.model
    if not isinstance(model, GaussianModel):
        raise CybciError(
            f"ROS-Neuro's files hold a Gaussian classifier, but this is a {decoder.preset} decoder.",
            "Train with --preset whi.",
        )
    known = (
        {name: code for code, name in CLASS_CODES.items()}
        | {name: int(name) for name in decoder.classes if name.isdecimal()}
        | dict(codes)
    )
    if unknown := [name for name in decoder.classes if name not in known]:
        raise CybciError(f"Class {unknown[0]} has no event code.", f"Give one with: --events 1001={unknown[0]}")
    standard = (
        montage
        for montage in MONTAGES.values()
        if tuple(name for name in montage if not is_near_eyes(name)) == model.channels
    )
    inputs = next(standard, model.channels)
    if not np.allclose(model.spatial_filter, laplacian(model.channels)):
        warnings.warn(
            "This decoder's spatial filter is not the usual Laplacian, and these files cannot hold it.", Notice, 2
        )
    numbers = [inputs.index(feature.channel) + 1 for feature in model.features]
    order = sorted(range(len(numbers)), key=lambda index: (numbers[index], model.features[index].hz))
    classifier = Classifier(
        codes=[known[name] for name in decoder.classes],
        inputs=[numbers[index] for index in order],
        frequencies=[model.features[index].hz for index in order],
        centres=model.prototypes.centres[:, :, order],
        variances=model.prototypes.variances[:, :, order],
    )
    return classifier, inputs
