"""Finds what would have helped a poor session, by replaying it under other decoders made from the pilot's runs."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from cybci.core.analysis.recalibration import Alternative
from cybci.core.analysis.scores import is_clearly_better, score
from cybci.core.decoders import TRAINABLE
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut, posteriors_of
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.model import Model
from cybci.core.decoders.presets import DEFAULT_PRESET, PRESETS
from cybci.core.errors import CybciError, counted
from cybci.core.recording import CUED_KINDS
from cybci.core.signal.gates import GateSettings
from cybci.core.training.fitting import recipe_for
from cybci.core.training.training_set import TrainingOptions, prepare_training_set
from cybci.core.training.validation import cross_validate, fit_model
from cybci.files.opening import open_run
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, cued_runs, is_usable_cued_run
from cybci.pilot.retraining import training_arguments, tuning_flags
from cybci.pilot.runs import RunEntry, find_runs

_RECENTRING_PRESET = "riemann"
"""The decoder preset whose model follows drift in the EEG by subtracting the running mean of its features."""
_MOST_ALTERNATIVES = 4
"""The most other decoders that are tried on a poor session, and so the number of tests in the Bonferroni correction."""


def alternatives_to(decoder: Decoder, path: Path, session_outputs: HeldOut, pilot: Path) -> list[Alternative]:
    """Returns how other decoders would have scored on a session's frames, each frame unseen by the model tested on it.

    `session_outputs` are those of `decoder`, and `path` is its file. A decoder that cannot be trained from the pilot's
    runs is left out.
    """
    maker = _AlternativeMaker(decoder, session_outputs, pilot)
    preset = decoder.preset if decoder.preset in PRESETS else DEFAULT_PRESET
    alternatives = [maker.recentred(path), maker.retrained(preset)]
    if preset != _RECENTRING_PRESET:
        alternatives.append(maker.retrained(_RECENTRING_PRESET))
    alternatives.append(maker.recalibrated(preset))
    return [alternative for alternative in alternatives if alternative]


class _AlternativeMaker:
    """Makes other decoders from a pilot's runs, and scores each on the frames of one session."""

    def __init__(self, decoder: Decoder, session_outputs: HeldOut, pilot: Path) -> None:
        self._decoder = decoder
        self._session_outputs = session_outputs
        self._pilot = pilot
        header = session_outputs.sets[0].recording.header
        self._day = header.session
        judged = [(frames.recording.header.name, frames.recording.header.start) for frames in session_outputs.sets]
        runs = [entry for entry in find_runs([pilot]).entries if entry.header.simulated == header.simulated]
        self._judged = [entry for entry in runs if (entry.header.name, entry.header.start) in judged]
        self._calibration = [
            entry for entry in runs if decoder.record.has_run(entry.header) and is_usable_cued_run(entry, ())
        ]
        earlier = [entry for entry in runs if entry.header.session < self._day]
        self._earlier = cued_runs(earlier, decoder.classes, most=MOST_LEARNT_RUNS)

    def recentred(self, path: Path) -> Alternative | None:
        """Scores the decoder on the session with its adaptation to drift switched on, or returns None if that was on.

        If its model cannot adapt, a `riemann` decoder, which subtracts its features' running mean, is trained on the
        same calibration and scored in its place.
        """
        if self._decoder.model.adapts:
            return None
        model = self._decoder.model.frozen(False)
        if model:
            command = shlex.join(["cybci", "online", "--decoder", str(path), "--adapt"])
            return self._scored("recentred", "The same decoder, re-centring", self._replay_under(model), command)
        detail = f"A {_RECENTRING_PRESET} decoder, which re-centres, from the same calibration"
        return self._trained_on(self._calibration, _RECENTRING_PRESET, "recentred", detail)

    def retrained(self, preset: str) -> Alternative | None:
        """Scores, on the session, a decoder that is trained on the cued runs of earlier days.

        It returns None if the decoder in use was already trained on all of those runs.
        """
        if all(entry in self._calibration for entry in self._earlier):
            return None
        detail = f"A {preset} decoder from the {counted(len(self._earlier), 'run')} before this day"
        return self._trained_on(self._earlier, preset, f"retrained-{preset}", detail)

    def recalibrated(self, preset: str) -> Alternative | None:
        """Scores a decoder by cross-validation within the session, which shows whether the tasks differed that day."""
        try:
            recipe = replace(self._decoder.recipe, model=PRESETS[preset].model, features=FeatureRules(), frozen=False)
            held_out = cross_validate(self._session_outputs.sets, recipe)
        except CybciError:
            return None
        detail = f"A {preset} decoder from this session alone, split by {held_out.split}"
        return self._scored(
            "recalibrated", detail, held_out, self._training_command(self._judged, preset, "recalibrated")
        )

    def _trained_on(self, entries: Sequence[RunEntry], preset: str, name: str, detail: str) -> Alternative | None:
        """Trains a preset's model on these runs and scores it on the session, or returns None if that fails."""
        if not entries:
            return None
        request = self._decoder.record.request or {}
        options = TrainingOptions(
            classes=self._decoder.classes,
            channels=self._decoder.channels if "channels" in request else (),
            gate_settings=GateSettings.parse(request.get("gate-threshold"), request.get("gate-hold")),
            gates=tuple(gate.kind for gate in self._decoder.gates),
            brief_gates=PRESETS[preset].brief_gates,
            near_eyes=TRAINABLE[PRESETS[preset].model].reads_near_eyes,
        )
        try:
            training_set = prepare_training_set([open_run(entry.path).recording for entry in entries], options)
            replayed = self._replay_under(fit_model(training_set.sets, recipe_for(PRESETS[preset], training_set)))
        except CybciError:  # Those runs may be damaged, or have other classes or channels.
            return None
        return self._scored(name, detail, replayed, self._training_command(entries, preset, name))

    def _replay_under(self, model: Model) -> HeldOut:
        runs = [run._replace(posteriors=posteriors_of(model, run.frames)) for run in self._session_outputs.runs]
        return HeldOut(runs, "run")

    def _scored(self, name: str, detail: str, outputs: HeldOut, command: str) -> Alternative:
        figures = score(outputs)
        helps = is_clearly_better(outputs, self._session_outputs, _MOST_ALTERNATIVES)
        return Alternative(name, detail, figures.accuracy, figures.balanced_accuracy, helps, command)

    def _training_command(self, entries: Sequence[RunEntry], preset: str, name: str) -> str:
        """Returns the shell command that trains a decoder on these runs, and tunes it if the pilot's own was tuned."""
        output = self._pilot / f"decoder-{name}-{self._day}.json"
        words = ["--classes", ",".join(self._decoder.classes), *training_arguments(self._decoder, preset)]
        train = shlex.join(["cybci", "train", *_shortest_paths(entries), *words, "-o", str(output)])
        flags = tuning_flags(self._decoder)
        if flags:
            tune = ["cybci", "tune", *_shortest_paths(entries), "--decoder", str(output), *flags]
            return f"{train} && {shlex.join([*tune, '-o', str(output.with_stem(f'{output.stem}-tuned'))])}"
        return train


def _shortest_paths(entries: Sequence[RunEntry]) -> list[str]:
    """Returns the paths of these runs, with a folder in place of its files where they are all of its cued runs."""
    paths: list[Path] = []
    for folder, group in groupby(entries, lambda entry: entry.path.parent):
        files = [entry.path for entry in group]
        all_cued = [entry.path for entry in find_runs([folder], CUED_KINDS).entries]
        if files == all_cued:
            paths.append(folder)
        else:
            paths += files
    return [str(path) for path in paths]
