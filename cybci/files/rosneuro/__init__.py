"""The conversion between ROS-Neuro's classifier files and cybci's decoders."""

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
from cybci.core.signal.gates import default_gates
from cybci.core.signal.laplacian import laplacian
from cybci.core.signal.montage import GRID, MONTAGES, is_near_eyes
from cybci.core.signal.spectra import FREQUENCIES
from cybci.core.tasks import usual_order
from cybci.files.formats.foreign import FormatError, translating_library_errors
from cybci.files.importing.dialects import CLASS_CODES
from cybci.files.rosneuro.classifier import Classifier

FORMS = {".dat": "dat", ".yaml": "yaml_form", ".yml": "yaml_form", ".mat": "mat"}
"""The module of this package that handles each suffix of a classifier file."""
_DEFAULT_RATE = 512.0


def read_classifier(
    path: Path, *, montage: tuple[str, ...] = (), names: Mapping[str, str] | None = None, rate: float | None = None
) -> Decoder:
    """Reads a ROS-Neuro classifier file as a decoder, with the default preset's artifact gates and thresholds.

    `montage` names the channels, which the file only numbers. `names` gives the class for an event code, in place of
    the usual ROS-Neuro meaning. `rate` overrides the file's sampling rate.
    """
    with translating_library_errors(path, "a ROS-Neuro classifier"):
        try:
            classifier: Classifier = import_module(f"cybci.files.rosneuro.{FORMS[path.suffix.lower()]}").read(path)
        except KeyError as error:
            raise FormatError(f"it lacks {error}") from None
        _check_classifier(classifier)
        class_names = [(names or {}).get(str(code)) or CLASS_CODES.get(code, str(code)) for code in classifier.codes]
        classes = usual_order(class_names)
        inputs = montage or GRID
        model = _gaussian_model(path, classifier, inputs, [class_names.index(name) for name in classes])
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
        rate=rate or classifier.rate or _DEFAULT_RATE,
        game=preset.game,
        control=preset.control_for(classes),
        gates=tuple(default_gates(preset.gates, inputs, model.channels).values()),
        model=model,
        training={"montage": list(inputs)},
    )
    return Decoder.from_json(Fields(decoder.to_json(), str(path)))


def _check_classifier(classifier: Classifier) -> None:
    """Raises `FormatError` if a classifier's sizes disagree, or it has values or frequencies that cybci cannot use."""
    centres, variances = classifier.centres, classifier.variances
    n_classes, n_prototypes, n_features = centres.shape
    features_match = len(classifier.inputs) == len(classifier.frequencies) == n_features
    if not (len(set(classifier.codes)) == n_classes and features_match and n_prototypes):
        raise FormatError(
            f"its classes and features do not match its {n_classes} × {n_prototypes} × {n_features} centres"
        )
    if not (np.isfinite(centres).all() and np.isfinite(variances).all() and (variances > 0).all()):
        raise FormatError("its centres must be finite, and its variances positive")
    unsupported = set(classifier.frequencies) - set(FREQUENCIES)
    if unsupported:
        raise FormatError(f"it reads {listing(f'{hz:g}' for hz in unsupported)} Hz, but features are at 4, 6, …, 48 Hz")


def _gaussian_model(path: Path, classifier: Classifier, inputs: tuple[str, ...], order: list[int]) -> GaussianModel:
    """Builds cybci's Gaussian model from a ROS-Neuro classifier whose input channels have the names in `inputs`.

    `order` lists the indices of the classifier's classes, in the order that the model is to have them.
    """
    file_filter = classifier.spatial_filter
    inputs_exist = 1 <= min(classifier.inputs) <= max(classifier.inputs) <= len(inputs)
    filter_fits = file_filter is None or file_filter.shape == (len(inputs), len(inputs))
    if not (inputs_exist and filter_fits):
        count = max(classifier.inputs) if file_filter is None else len(file_filter)
        raise CybciError(
            f"{path} counts {count} inputs, but the montage has {len(inputs)}.", "Name each input with --montage."
        )
    features = tuple(
        Feature(inputs[number - 1], int(hz))
        for number, hz in zip(classifier.inputs, classifier.frequencies, strict=True)
    )
    if file_filter is None:
        on_grid = set(inputs) <= {name for montage in MONTAGES.values() for name in montage}
        channels = tuple(name for name in inputs if is_electrode(name) and not (on_grid and is_near_eyes(name)))
        spatial = laplacian(channels)
    else:
        channels, spatial = inputs, file_filter
        # cybci's exact Laplacian replaces the file's, so that a classifier gives the same decoder in every file format.
        if np.allclose(file_filter, laplacian(channels), atol=1e-9):
            spatial = laplacian(channels)
    return GaussianModel(
        channels, spatial, features, Prototypes(classifier.centres[order], classifier.variances[order])
    )


def as_classifier(decoder: Decoder, codes: Mapping[str, int]) -> tuple[Classifier, tuple[str, ...]]:
    """Returns a Gaussian decoder as a ROS-Neuro classifier, and the names of its inputs in the order of their numbers.

    `codes` gives the event code of each class that has no standard ROS-Neuro code.
    """
    model = decoder.model
    if not isinstance(model, GaussianModel):
        raise CybciError(
            f"ROS-Neuro's files hold a Gaussian classifier, but this is a {decoder.preset} decoder.",
            "Train with --preset whi.",
        )
    class_codes = (
        {name: code for code, name in CLASS_CODES.items()}
        | {name: int(name) for name in decoder.classes if name.isdecimal()}
        | dict(codes)
    )
    unknown = [name for name in decoder.classes if name not in class_codes]
    if unknown:
        raise CybciError(f"Class {unknown[0]} has no event code.", f"Give one with: --events 1001={unknown[0]}")
    matching_montages = (
        montage
        for montage in MONTAGES.values()
        if tuple(name for name in montage if not is_near_eyes(name)) == model.channels
    )
    inputs = next(matching_montages, model.channels)
    if not np.allclose(model.spatial_filter, laplacian(model.channels)):
        warnings.warn(
            "This decoder's spatial filter is not the usual Laplacian, and these files cannot hold it.", Notice, 2
        )
    numbers = [inputs.index(feature.channel) + 1 for feature in model.features]
    order = sorted(range(len(numbers)), key=lambda index: (numbers[index], model.features[index].hz))
    classifier = Classifier(
        codes=[class_codes[name] for name in decoder.classes],
        inputs=[numbers[index] for index in order],
        frequencies=[model.features[index].hz for index in order],
        centres=model.prototypes.centres[:, :, order],
        variances=model.prototypes.variances[:, :, order],
    )
    return classifier, inputs
