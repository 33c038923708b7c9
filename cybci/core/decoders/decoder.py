"""The decoder: a fitted model with its artifact gates and control settings, stored as one JSON document."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from cybci.core.decoders import MODELS, SUCCESSORS
from cybci.core.decoders.control_settings import ControlName, ControlSettings
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.model import Model, Recipe
from cybci.core.decoders.training_record import TrainingRecord
from cybci.core.errors import CybciError, listing
from cybci.core.fields import Fields
from cybci.core.games import GAMES, TRACK_GAMES
from cybci.core.games.game import Game
from cybci.core.labels import recorded_slots
from cybci.core.limits import MAX_CHANNELS, MAX_CLASSES, MAX_RATE
from cybci.core.recording import Event, EventName, Header, Recording, RunKind
from cybci.core.signal.copies import find_copied
from cybci.core.signal.gates import GATES, Gate, gate_off_notice
from cybci.core.signal.wiring import Wiring
from cybci.core.tasks import InputMap, inputs_among, is_rest, slots_among
from cybci.core.types import Json
from cybci.core.version import __version__

FORMAT, VERSION = "cybci-decoder", 5

_RATE_TOLERANCE = 0.01
"""The share by which a run's sampling rate may differ from the training's without a warning."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoder:
    """A fitted model with its artifact gates and control settings, as a decoder file holds them."""

    id: str
    """The identifier of the fitted model, unchanged by new control settings, artifact gates or a baseline run."""
    preset: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    """The sampling rate at which the model was trained, in Hz."""
    game: str
    control: ControlSettings
    """The integrator, thresholds and paradigm in force.

    These are the quiet control (for few false commands), unless `with_control` has chosen the race control (for speed).
    """
    race_controls: Mapping[str, ControlSettings] = field(default_factory=dict)
    """The race control (the settings tuned for fast races) for each track game, by the game's name.

    Imported decoders, and decoder files before format version 5, have none.
    """
    quiet_control: ControlSettings | None = None
    """The quiet control (settings for few false commands), kept here while the race control is in force, or None."""
    gates: tuple[Gate, ...]
    model: Model
    simulated: bool = False
    """Whether the decoder was trained on a simulated pilot."""
    cybci_version: str | None = __version__
    """The version of cybci that made the decoder, or None if that was before 0.2."""
    watches_channels: bool = True
    """Whether the decoder detects faulty electrodes. It is False only for a version 1 decoder stored in an old run."""
    training: Json = field(default_factory=dict)
    """How the decoder was trained, as the JSON in its file. `record` gives the same facts in typed form."""
    calibration: Json = field(default_factory=dict)
    """A summary of the training data, with which `cybci recalib-check` compares a later day's runs."""

    @cached_property
    def record(self) -> TrainingRecord:
        """The checked and typed record of how the decoder was trained."""
        return TrainingRecord.from_json(Fields(self.training, f"decoder {self.id}", "training."), len(self.classes))

    @property
    def wiring(self) -> Wiring | None:
        """The covariance between channels in the calibration, for detecting swapped electrode leads, or None.

        Older decoders and imported ones do not store it.
        """
        data = Fields(self.calibration, f"decoder {self.id}", "calibration.")
        return Wiring.from_json(data.child("wiring")) if data.has("wiring") else None

    @property
    def control_name(self) -> ControlName:
        """Which set of control settings is in force: quiet (for few false commands) or race (for fast races)."""
        return ControlName.RACE if self.quiet_control else ControlName.QUIET

    def with_control(self, name: ControlName, game: str | None = None) -> "Decoder":
        """Returns the decoder with the named control settings in force: quiet (few false commands) or race (speed).

        The race control is the one for `game`, or else the one for the decoder's own game. A decoder with no race
        control is returned unchanged.
        """
        if name == self.control_name:
            return self
        if self.quiet_control:
            return replace(self, control=self.quiet_control, quiet_control=None)
        race_control = self.race_controls.get(game or self.game) or self.race_controls.get(self.game)
        if not race_control:
            return self
        return replace(self, control=race_control, quiet_control=self.control)

    def with_control_for(self, header: Header, asked: ControlName | None = None) -> "Decoder":
        """Returns the decoder with the control settings under which a recorded run should be replayed.

        `asked` chooses the quiet or the race control settings. Without it, the race control is chosen if the run was
        recorded with this decoder under its race control. Otherwise the settings in force are kept.
        """
        if asked is not None:
            return self.with_control(asked, header.game)
        if header.decoder_id == self.id and header.control_name == ControlName.RACE:
            return self.with_control(ControlName.RACE, header.game)
        return self

    @property
    def has_simulated_thresholds(self) -> bool:
        """Whether `tune --thresholds` last fitted the thresholds to simulated runs."""
        return bool(self.record.refit and self.record.refit.simulated)

    def is_refit_of(self, other: "Decoder") -> bool:
        """Returns whether this decoder and `other` are the same, before and after `tune --thresholds` refitted it."""

        def training_without_refit(decoder: Decoder) -> Json:
            return {key: value for key, value in decoder.training.items() if key not in ("control", "refit")}

        was_refitted = bool(self.record.refit or other.record.refit)
        return was_refitted and self.id == other.id and training_without_refit(self) == training_without_refit(other)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of all channels that the model or an artifact gate reads."""
        return tuple(dict.fromkeys((*self.model.inputs, *(name for gate in self.gates for name in gate.channels))))

    @property
    def montage(self) -> tuple[str, ...]:
        """The names of all channels of the calibration, in the amplifier's order."""
        return tuple(dict.fromkeys((*self.record.montage, *self.channels, *self.inputs)))

    @property
    def calibrated_at(self) -> datetime | None:
        """The time at which the last training run began, or None if the decoder lists no runs."""
        return max((run.start for run in self.record.runs), default=None)

    @property
    def recipe(self) -> Recipe:
        """The settings with which the model's fit can be repeated on other runs."""
        data = self.record.recipe
        recipe = Recipe(
            model=SUCCESSORS.get(self.model.kind, self.model.kind),
            classes=self.classes,
            channels=self.channels,
            seed=data.integer("seed", 0),
            features=FeatureRules.from_json(data.child("features", {})),
            reject_trials=data.flag("reject_trials", False),
            frozen=not self.model.adapts,
        )
        return self.model.repeated(recipe)

    def was_trained_on(self, recording: Recording) -> bool:
        """Returns whether the decoder was trained on this run or a copy of it, or had its features chosen on it."""
        if recording.fingerprint in self.record.fingerprints:
            return True
        if recording.header.spliced_from:  # A spliced run shares stretches with other runs, but is a copy of none.
            return False
        if self.record.sketches:
            return find_copied(recording, self.record.sketches) is not None
        return self.record.has_run(recording.header)  # An exported copy keeps its name and start.

    def has_learnt_from(self, recording: Recording) -> bool:
        """Returns whether the decoder was trained on this run's signal in any form.

        That includes the run itself, a copy, a run spliced together from its trials, and the run that it was spliced
        from.
        """
        origin = recording.header.spliced_from
        fingerprint = origin.fingerprint if origin else recording.fingerprint
        return fingerprint in (*self.record.fingerprints, *self.record.spliced_from) or self.was_trained_on(recording)

    def suited_to(self, header: Header, name: str = "The decoder") -> tuple["Decoder", list[str]]:
        """Returns the decoder adapted to a run, and warnings for the user, in which the decoder is called `name`.

        Artifact gates whose channels the run lacks are switched off, and in a recorded race each class sends the action
        that it sent then. Raises a `CybciError` if the run lacks one of the model's channels, or its sampling rate is
        too low.
        """
        missing = [channel for channel in self.channels if channel not in header.channels]
        if missing:
            raise CybciError(
                f"{name} needs channel {listing(missing)}, but {header.name} has only {listing(header.channels)}.",
                "If they are misnamed, use --montage. Otherwise retrain: "
                f"cybci train --channels {','.join(header.eeg_channels[:16])}",
            )
        if header.rate <= 2 * self.model.highest_hz:
            raise CybciError(
                f"{name} reads up to {self.model.highest_hz:g} Hz, "
                f"which {header.name} cannot hold at {header.rate:g} Hz.",
                f"Record at {self.rate:g} Hz, as in training.",
            )
        model, notices = self.model.suited_to(header.channels)
        gates = tuple(gate for gate in self.gates if set(gate.channels) <= set(header.channels))
        notices += [
            gate_off_notice(gate.kind, header.name, listing(gate.channels)) for gate in self.gates if gate not in gates
        ]
        if abs(header.rate - self.rate) > _RATE_TOLERANCE * self.rate:
            notices.append(
                f"{name} was trained at {self.rate:g} Hz and {header.name} has {header.rate:g} Hz: its features are "
                "computed at the new rate. Another amplifier usually calls for a new calibration."
            )
        marked = [channel for channel in header.marked_bad if channel in self.inputs]
        if marked:
            notices.append(f"{name} reads {listing(marked)}, which {header.name} marks as bad.")
        if self.simulated and not header.simulated:
            notices.append(f"{name} was trained on a simulated pilot, and cannot decode a real one.")
        elif self.has_simulated_thresholds and not header.simulated:
            notices.append(f"{name} has thresholds that were fitted to simulated runs, and may not suit a real pilot.")
        return replace(self, model=model, gates=gates, control=self._control_in(header)), notices

    def control_for(self, game: Game) -> ControlSettings:
        """Returns the control settings adapted to a game's actions.

        The paradigms (rules from commands to actions) exist to get three game actions out of two mental tasks. A game
        that does not have three actions gets the `direct` paradigm, with one class for each action.
        """
        if len(game.actions) == 3:
            return self.control
        slots = self.control.slots
        if not game.continuous:
            slots = slots_among(len(game.actions), self.classes, slots)
        control = replace(self.control, paradigm="direct", slots=slots)
        if set(game.directions) <= set(control.modes(self.classes)[0].values()):
            return control
        return replace(control, inputs=inputs_among(game.directions, self.classes, slots), switch_s=0.0)

    def _control_in(self, header: Header) -> ControlSettings:
        """Returns the control settings for a run. For a recorded race, each class keeps the game action it had then."""
        control = self.control_for(GAMES[header.game or self.game])
        recorded = recorded_slots(header) if header.kind == RunKind.RACE else {}
        if not all(name in recorded for name in self.classes if not is_rest(name)):
            return control
        control = replace(control, slots=tuple(recorded.get(name) for name in self.classes))
        if header.decoder and "control" in header.decoder:
            data = Fields(header.decoder, f"the decoder in {header.name}")
            recorded_control = ControlSettings.from_json(data.child("control"), header.classes)
            inputs = dict(zip(header.classes, recorded_control.inputs, strict=False))
            mapped: InputMap = ()
            if inputs:
                mapped = tuple(inputs.get(name, ("none",)) for name in self.classes)
            control = replace(control, inputs=mapped, switch_s=recorded_control.switch_s)
        return control

    def to_json(self) -> Json:
        return {
            "format": FORMAT,
            "version": VERSION,
            "cybci_version": self.cybci_version,
            "id": self.id,
            "preset": self.preset,
            "simulated": self.simulated,
            "classes": list(self.classes),
            "channels": list(self.channels),
            "rate": self.rate,
            "game": self.game,
            "control_name": self.control_name.value if self.race_controls else None,
            "control": self.control.to_json(),
            "race_controls": {game: control.to_json() for game, control in self.race_controls.items()},
            "quiet_control": self.quiet_control.to_json() if self.quiet_control else None,
            "gates": [gate.to_json() for gate in self.gates],
            "watches_channels": self.watches_channels,
            "training": self.training,
            "model": {"kind": self.model.kind, **self.model.to_json()},
            "calibration": self.calibration,
        }

    @classmethod
    def from_json(cls, data: Fields) -> "Decoder":
        """Returns the decoder in a file of this or any earlier version. Raises a `CybciError` if it is damaged."""
        data.check_format(FORMAT, VERSION)
        classes = data.names("classes", least=2, most=MAX_CLASSES)
        channels = data.names("channels", least=1, most=MAX_CHANNELS)
        model, training = data.child("model"), data.child("training", {})
        TrainingRecord.from_json(training, len(classes))  # A damaged file is refused as it opens.
        data.child("calibration", {}).check_finite()
        races = data.child("race_controls", {})
        is_racing = data.text("control_name", ControlName.QUIET, among=list(ControlName)) == ControlName.RACE
        return cls(
            id=data.text("id"),
            preset=data.text("preset"),
            classes=classes,
            channels=channels,
            rate=data.number("rate", low=1, high=MAX_RATE),
            game=data.text("game", among=TRACK_GAMES),
            control=ControlSettings.from_json(data.child("control"), classes),
            race_controls={game: ControlSettings.from_json(races.child(game), classes) for game in races.data},
            quiet_control=ControlSettings.from_json(data.child("quiet_control"), classes) if is_racing else None,
            gates=tuple(GATES[gate.text("kind", among=GATES)].from_json(gate) for gate in data.children("gates")),
            model=MODELS[model.text("kind", among=MODELS)].from_json(model, len(classes), channels),
            simulated=data.flag("simulated", False),
            cybci_version=data.text("cybci_version", "") or None,
            watches_channels=data.flag("watches_channels", True),
            training={key: value for key, value in training.data.items() if value is not None},
            calibration=data.child("calibration", {}).data,
        )


def decoder_id(preset: str, model: Model) -> str:
    """Returns a decoder's id, which is its preset's name and a short hash of its fitted model."""
    digest = hashlib.sha256(json.dumps(model.to_json()).encode()).hexdigest()
    return f"{preset.rpartition(':')[2]}-{digest[:8]}"


def recorded_decoder(header: Header) -> Decoder | None:
    """Returns the decoder with which a run was recorded, as its header stores it, or None if the run had no decoder."""
    if not header.decoder:
        return None
    # Version 1 watched no channels, and its runs must replay as they were.
    return Decoder.from_json(Fields({"watches_channels": False, **header.decoder}, f"the decoder in {header.name}"))


def recorded_decoder_or_learner(header: Header) -> Decoder | None:
    """Returns the decoder with which a run was recorded, or else the run's learner, or else None.

    A learner is a decoder that was trained during a calibration with feedback. It takes its models from its own run's
    events, so it cannot decode any other run.
    """
    if header.learner and not header.decoder:
        return Decoder.from_json(Fields(header.learner, f"the learner in {header.name}"))
    return recorded_decoder(header)


def model_event(t: float, model: Model, channels: Sequence[str], trials: int) -> Event:
    """Returns the event which records that this model, fitted to `trials` trials, decodes the run from time `t` on."""
    model_json = {**model.to_json(), "kind": model.kind, "channels": list(channels)}
    return Event(t, EventName.MODEL, details={"trials": trials, "model": model_json})


def model_in(event: Event, learner: Decoder) -> Model:
    """Returns the model that a `model` event holds, after checking that it suits the channels and rate of `learner`.

    `learner` is the decoder that was being trained during the event's run.
    """
    data = Fields(dict(event.details), f"the model at {event.t:g} s").child("model")
    channels = data.names("channels", least=1, most=MAX_CHANNELS)
    model = MODELS[data.text("kind", among=MODELS)].from_json(data, len(learner.classes), channels)
    if not set(model.inputs) <= set(learner.inputs) or learner.rate <= 2 * model.highest_hz:
        data.refuse("it reads channels or frequencies that the run does not have", "Restore the run from a backup.")
    return model
