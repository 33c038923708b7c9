"""Feature files, which hold the features that `cybci select-features` proposes and the operator edits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cybci.core.decoders.decoder import FORMAT as DECODER_FORMAT
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.features import Feature, FeatureRules, read_features
from cybci.core.decoders.selection import FeatureMap
from cybci.core.errors import CybciError
from cybci.core.fields import Fields
from cybci.core.limits import MAX_CHANNELS, MAX_CLASSES
from cybci.core.recording import Recording
from cybci.core.signal.copies import Sketch, find_copied
from cybci.core.signal.montage import standard_names
from cybci.core.types import Json
from cybci.files.decoders import CLASSIFIER_SUFFIXES, load_decoder
from cybci.files.jsonio import parse_json
from cybci.files.runs import journal_of
from cybci.files.text import read_text

FORMAT, VERSION = "cybci-features", 1


@dataclass(frozen=True)
class FeatureFile:
    """A list of channel × frequency features, with a record of how they were chosen."""

    features: tuple[Feature, ...]
    classes: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    proposed: tuple[Feature, ...] = ()
    """The features that the automatic selection proposed, before any edit by the operator."""
    keep: tuple[Feature, ...] = ()
    """The features that the automatic selection was told to favour."""
    runs: tuple[str, ...] | None = None
    """The fingerprints (signal hashes) of the runs that the features were chosen on, or None if unknown."""
    sketches: tuple[Sketch, ...] = ()
    """A compact signature of the signal of each run that the features were chosen on, to recognise copies of it."""

    def was_chosen_on(self, recordings: Sequence[Recording]) -> bool:
        """Returns whether the features were chosen on any of these recordings, or on a copy of one."""
        return any(
            run.fingerprint in (self.runs or ()) or find_copied(run, self.sketches) is not None for run in recordings
        )

    def rules_for_folds(self, recordings: Sequence[Recording]) -> FeatureRules:
        """Returns the rules by which each fold of a cross-validation on these recordings gets its features.

        If the features were selected on these same recordings, keeping them would leak test data into training. So each
        fold then selects its own features, and repeats the operator's additions and removals. Otherwise every fold uses
        this file's features as they are.
        """
        if not self.was_chosen_on(recordings) or not set(self.features) & set(self.proposed):
            return FeatureRules(fixed=self.features)
        return FeatureRules(
            keep=self.keep,
            add=tuple(feature for feature in self.features if feature not in self.proposed),
            drop=tuple(feature for feature in self.proposed if feature not in self.features),
        )

    def to_json(self, feature_map: FeatureMap) -> Json:
        """Returns the content of a feature file, with the score of every candidate feature from `feature_map`."""

        def as_texts(features: Sequence[Feature]) -> list[str]:
            return [str(feature) for feature in features]

        return {
            "format": FORMAT,
            "version": VERSION,
            "features": as_texts(self.features),
            "classes": list(self.classes),
            "channels": list(self.channels),
            "proposed": as_texts(self.proposed),
            "keep": as_texts(self.keep),
            "runs": list(self.runs or ()),
            "sketches": [sketch.to_json() for sketch in self.sketches],
            "freqs_hz": list(feature_map.frequencies),
            "discriminant_power": feature_map.power.round(6).tolist(),
            "fisher": feature_map.fisher.round(6).tolist(),
        }


def load_features(path: Path) -> FeatureFile:
    """Loads features from a feature file, a decoder, a run with a decoder, or a plain list.

    A plain list has one or more features, such as `C3:12`, on each line.
    """
    if journal_of(path) or path.suffix.lower() in CLASSIFIER_SUFFIXES:
        return _from_decoder(load_decoder(path), path)
    text = read_text(path).strip()
    if text.startswith("["):
        text = f'{{"features": {text}}}'
    if text.startswith("{"):
        data = parse_json(text, str(path))
        data = Fields({key.strip().lower(): value for key, value in data.data.items()}, data.where)
    else:
        lines = (re.sub(r"[;,\t\"]+", " ", line.partition("#")[0]) for line in text.splitlines())
        features_by_line = [
            re.findall(r"\S+?[\s:]+[\d.]+(?:\s*hz)?(?!\S)|\S+", line, re.IGNORECASE)
            for line in lines
            if re.search(r"\d", line)
        ]
        data = Fields({"features": [feature for line in features_by_line for feature in line]}, str(path))
    if data.data.get("format") == DECODER_FORMAT:
        return _from_decoder(Decoder.from_json(data), path)
    if data.has("format") or data.has("version"):
        data.check_format(FORMAT, VERSION)
    features = read_features(data, "features")
    if not features:
        data.fail("features", 'one or more features, such as ["C3:12", "C4:20"]')
    return FeatureFile(
        features=features,
        classes=data.names("classes", (), most=MAX_CLASSES),
        channels=standard_names(data.names("channels", (), most=MAX_CHANNELS)),
        proposed=read_features(data, "proposed"),
        keep=read_features(data, "keep"),
        runs=data.names("runs") if data.has("runs") else None,
        sketches=tuple(Sketch.from_json(sketch) for sketch in data.children("sketches", [])),
    )


def _from_decoder(decoder: Decoder, path: Path) -> FeatureFile:
    selected = decoder.model.selected_features
    if selected is None:
        raise CybciError(
            f"{path} is a {decoder.preset} decoder, which has no channel × frequency features.",
            "Give a whi or tweakers one.",
        )
    runs, sketches = tuple(run.fingerprint for run in decoder.record.runs), tuple(decoder.record.sketches)
    features = selected.features
    return FeatureFile(features, decoder.classes, decoder.channels, proposed=features, runs=runs, sketches=sketches)
