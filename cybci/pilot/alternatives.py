"""What would have helped: a session replayed under other decoders that the pilot's folder can give."""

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
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.training.validation import cross_validate, fit_model
from cybci.files.opening import open_run
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, counts, cued_runs
from cybci.pilot.retraining import training_words, tuning_flags
from cybci.pilot.runs import RunEntry, find_runs

_RECENTRING = "riemann"
_MOST_ALTERNATIVES = 4


def alternatives_to(decoder: Decoder, path: Path, evidence: HeldOut, pilot: Path) -> list[Alternative]:
    """Each is scored on the frames in `evidence`, and has seen none of them. One that cannot be made is left out."""
    session = _Session(decoder, evidence, pilot)
    preset = decoder.preset if decoder.preset in PRESETS else DEFAULT_PRESET
    found = [session.recentred(path), session.retrained(preset)]
    if preset != _RECENTRING:
        found.append(session.retrained(_RECENTRING))
    found.append(session.recalibrated(preset))
    return [alternative for alternative in found if alternative]


class _Session:
    def __init__(self, decoder: Decoder, evidence: HeldOut, pilot: Path) -> None:
        self._decoder = decoder
        self._evidence = evidence
        self._pilot = pilot
        header = evidence.sets[0].recording.header
        self._day = header.session
        judged = [(frames.recording.header.name, frames.recording.header.start) for frames in evidence.sets]
        runs = [entry for entry in find_runs([pilot]).entries if entry.header.simulated == header.simulated]
        self._judged = [entry for entry in runs if (entry.header.name, entry.header.start) in judged]
        self._calibration = [entry for entry in runs if decoder.record.has_run(entry.header) and counts(entry, ())]
        earlier = [entry for entry in runs if entry.header.session < self._day]
        self._earlier = cued_runs(earlier, decoder.classes, most=MOST_LEARNT_RUNS)

    def recentred(self, path: Path) -> Alternative | None:
        """The decoder with its adaptation on, if it has any; or else one that re-centres, from the same calibration."""
        if self._decoder.model.adapts:
            return None
        if model := self._decoder.model.frozen(False):
            command = shlex.join(["cybci", "online", "--decoder", str(path), "--adapt"])
            return self._judged_as("recentred", "The same decoder, re-centring", self._replayed(model), command)
        detail = f"A {_RECENTRING} decoder, which re-centres, from the same calibration"
        return self._trained_on(self._calibration, _RECENTRING, "recentred", detail)

    def retrained(self, preset: str) -> Alternative | None:
        if all(entry in self._calibration for entry in self._earlier):
            return None
        detail = f"A {preset} decoder from the {counted(len(self._earlier), 'run')} before this day"
        return self._trained_on(self._earlier, preset, f"retrained-{preset}", detail)

    def recalibrated(self, preset: str) -> Alternative | None:
        """Cross-validated within the session: whether the pilot's tasks differed at all that day."""
        try:
            recipe = replace(self._decoder.recipe, model=PRESETS[preset].model, features=FeatureRules(), frozen=False)
            held_out = cross_validate(self._evidence.sets, recipe)
        except CybciError:
            return None
        detail = f"A {preset} decoder from this session alone, split by {held_out.split}"
        return self._judged_as("recalibrated", detail, held_out, self._command(self._judged, preset, "recalibrated"))

    def _trained_on(self, entries: Sequence[RunEntry], preset: str, name: str, detail: str) -> Alternative | None:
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
            training_set = prepare([open_run(entry.path).recording for entry in entries], options)
            replayed = self._replayed(fit_model(training_set.sets, recipe_for(PRESETS[preset], training_set)))
        except CybciError:  # Those runs may be damaged, or have other classes or channels.
            return None
        return self._judged_as(name, detail, replayed, self._command(entries, preset, name))

    def _replayed(self, model: Model) -> HeldOut:
        runs = [run._replace(posteriors=posteriors_of(model, run.frames)) for run in self._evidence.runs]
        return HeldOut(runs, "run")

    def _judged_as(self, name: str, detail: str, outputs: HeldOut, command: str) -> Alternative:
        figures = score(outputs)
        helps = is_clearly_better(outputs, self._evidence, _MOST_ALTERNATIVES)
        return Alternative(name, detail, figures.accuracy, figures.balanced_accuracy, helps, command)

    def _command(self, entries: Sequence[RunEntry], preset: str, name: str) -> str:
        output = self._pilot / f"decoder-{name}-{self._day}.json"
        words = ["--classes", ",".join(self._decoder.classes), *training_words(self._decoder, preset)]
        train = shlex.join(["cybci", "train", *_shortest_paths(entries), *words, "-o", str(output)])
        if flags := tuning_flags(self._decoder):
            tune = ["cybci", "tune", *_shortest_paths(entries), "--decoder", str(output), *flags]
            return f"{train} && {shlex.join([*tune, '-o', str(output.with_stem(f'{output.stem}-tuned'))])}"
        return train


def _shortest_paths(entries: Sequence[RunEntry]) -> list[str]:
    """The files, with a folder in place of those that are all of its cued runs."""
    paths: list[Path] = []
    for folder, group in groupby(entries, lambda entry: entry.path.parent):
        files = [entry.path for entry in group]
        whole = [entry.path for entry in find_runs([folder], CUED_KINDS).entries]
        paths += [folder] if files == whole else files
    return [str(path) for path in paths]
