"""Feature files: what `select-features` proposes and the operator edits."""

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
from cybci.files.decoders import load_decoder
from cybci.files.jsonio import parse_json
from cybci.files.runs import journal_of
from cybci.files.sniffing import CLASSIFIER_SUFFIXES
from cybci.files.text import read_text

FORMAT, VERSION = "cybci-features", 1


@dataclass(frozen=True)
class FeatureFile:
    features: tuple[Feature, ...]
    classes: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    proposed: tuple[Feature, ...] = ()
    """As they were before any edit."""
    keep: tuple[Feature, ...] = ()
    runs: tuple[str, ...] | None = None
    """The fingerprints of the runs that they were chosen on; None if that is not known."""
    sketches: tuple[Sketch, ...] = ()
    """Of the same runs."""

    def was_chosen_on(self, recordings: Sequence[Recording]) -> bool:
        """On any of these runs, or on a copy of one."""
        return any(
            run.fingerprint in (self.runs or ()) or find_copied(run, self.sketches) is not None for run in recordings
        )

    def rules_for_folds(self, recordings: Sequence[Recording]) -> FeatureRules:
        """Features that were chosen on the runs under test are chosen again in each fold, with the same edits."""
        if not self.was_chosen_on(recordings) or not set(self.features) & set(self.proposed):
            return FeatureRules(fixed=self.features)
        return FeatureRules(
            keep=self.keep,
            add=tuple(feature for feature in self.features if feature not in self.proposed),
            drop=tuple(feature for feature in self.proposed if feature not in self.features),
        )

    def to_json(self, found: FeatureMap) -> Json:
        def written(features: Sequence[Feature]) -> list[str]:
            return [str(feature) for feature in features]

        return {
            "format": FORMAT,
            "version": VERSION,
            "features": written(self.features),
            "classes": list(self.classes),
            "channels": list(self.channels),
            "proposed": written(self.proposed),
            "keep": written(self.keep),
            "runs": list(self.runs or ()),
            "sketches": [sketch.to_json() for sketch in self.sketches],
            "freqs_hz": list(found.frequencies),
            "discriminant_power": found.power.round(6).tolist(),
            "fisher": found.fisher.round(6).tolist(),
        }


def load_features(path: Path) -> FeatureFile:
    """From a feature file, a decoder, a run with its decoder, or a plain list such as `C3:12` on each line."""
    if journal_of(path) or path.suffix.lower() in CLASSIFIER_SUFFIXES:
        return _of_decoder(load_decoder(path), path)
    text = read_text(path).strip()
    if text.startswith(("{", "[")):
        data = parse_json(text if text.startswith("{") else f'{{"features": {text}}}', str(path))
        data = Fields({key.strip().lower(): value for key, value in data.data.items()}, data.where)
    else:
        lines = (re.sub(r"[;,\t\"]+", " ", line.partition("#")[0]) for line in text.splitlines())
        found = [
            re.findall(r"\S+?[\s:]+[\d.]+(?:\s*hz)?(?!\S)|\S+", line, re.IGNORECASE)
            for line in lines
            if re.search(r"\d", line)
        ]
        data = Fields({"features": [feature for line in found for feature in line]}, str(path))
    if data.data.get("format") == DECODER_FORMAT:
        return _of_decoder(Decoder.from_json(data), path)
    if data.has("format") or data.has("version"):
        data.check_format(FORMAT, VERSION)
    if not (features := read_features(data, "features")):
        data.fail("features", 'one or more features, such as ["C3:12", "C4:20"]')
    return FeatureFile(
        features,
        data.names("classes", (), most=MAX_CLASSES),
        standard_names(data.names("channels", (), most=MAX_CHANNELS)),
        read_features(data, "proposed"),
        read_features(data, "keep"),
        data.names("runs") if data.has("runs") else None,
        tuple(Sketch.from_json(sketch) for sketch in data.children("sketches", [])),
    )


def _of_decoder(decoder: Decoder, path: Path) -> FeatureFile:
    if (selected := decoder.model.selected_features) is None:
        raise CybciError(
            f"{path} is a {decoder.preset} decoder, which has no channel × frequency features.",
            "Give a whi or tweakers one.",
        )
    runs, sketches = tuple(run.fingerprint for run in decoder.record.runs), tuple(decoder.record.sketches)
    features = selected.features
    return FeatureFile(features, decoder.classes, decoder.channels, proposed=features, runs=runs, sketches=sketches)
