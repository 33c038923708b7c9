"""A decoder: a fitted model, its gates and its control settings, as one JSON document."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from datetime import datetime

from cybci.core.decoders import MODELS, SUCCESSORS
from cybci.core.decoders.control_settings import Control
from cybci.core.decoders.features import FeatureRules
from cybci.core.decoders.model import Model, Recipe
from cybci.core.errors import CybciError, listing
from cybci.core.fields import Fields
from cybci.core.games import GAMES
from cybci.core.limits import MAX_CHANNELS, MAX_CLASSES, MAX_RATE
from cybci.core.recording import Header, Recording
from cybci.core.signal.gates import GATES, Gate, gate_off_notice
from cybci.core.types import Json

FORMAT, VERSION = "cybci-decoder", 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoder:
    id: str
    """Names the fit. New control settings, gates or a baseline leave it as it is."""
    preset: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate: float
    game: str
    control: Control
    gates: tuple[Gate, ...]
    model: Model
    simulated: bool = False
    watches_channels: bool = True
    """Whether it notices a faulty electrode. Only the decoder in a run that version 1 recorded does not."""
    training: Json = field(default_factory=dict)
    """Its runs, its recipe and its held-out figures; empty for an imported classifier."""
    calibration: Json = field(default_factory=dict)
    """The summary of the training data that `recalib-check` compares a session with."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """Every channel that the model and the gates read."""
        return tuple(dict.fromkeys((*self.model.inputs, *(name for gate in self.gates for name in gate.channels))))

    @property
    def montage(self) -> tuple[str, ...]:
        """All channels of the calibration, in the amplifier's order."""
        return tuple(dict.fromkeys((*self.training.get("montage", ()), *self.channels, *self.inputs)))

    @property
    def calibrated_at(self) -> datetime | None:
        """When its last training run began."""
        return max((run.moment("start") for run in Fields(self.training, self.id).children("runs", [])), default=None)

    @property
    def recipe(self) -> Recipe:
        data = Fields(self.training, f"decoder {self.id}", "training.").child("recipe", {})
        return Recipe(
            model=SUCCESSORS.get(self.model.kind, self.model.kind),
            classes=self.classes,
            channels=self.channels,
            seed=data.integer("seed", 0),
            features=FeatureRules.from_json(data.child("features", {})),
            reject_trials=data.flag("reject_trials", False),
            frozen=not self.model.adapts,
        )

    def was_trained_on(self, recording: Recording) -> bool:
        """A run on which its features were chosen counts too."""
        fitted = (run["fingerprint"] for run in self.training.get("runs", ()))
        others = (*self.training.get("features_from", ()), *self.training.get("rest_runs", ()))
        return recording.fingerprint in (*fitted, *others)

    def suited_to(self, header: Header, name: str = "The decoder") -> tuple["Decoder", list[str]]:
        """(The decoder without gates whose channels a run lacks, notices). Refuses a run that it cannot read."""
        if missing := [channel for channel in self.channels if channel not in header.channels]:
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
        if abs(header.rate - self.rate) > 0.01 * self.rate:
            notices.append(
                f"{name} was trained at {self.rate:g} Hz and {header.name} has {header.rate:g} Hz: its features are "
                "computed at the new rate. Another amplifier usually calls for a new calibration."
            )
        return replace(self, model=model, gates=gates), notices

    def to_json(self) -> Json:
        return {
            "format": FORMAT,
            "version": VERSION,
            "id": self.id,
            "preset": self.preset,
            "simulated": self.simulated,
            "classes": list(self.classes),
            "channels": list(self.channels),
            "rate": self.rate,
            "game": self.game,
            "control": self.control.to_json(),
            "gates": [gate.to_json() for gate in self.gates],
            "watches_channels": self.watches_channels,
            "training": self.training,
            "model": {"kind": self.model.kind, **self.model.to_json()},
            "calibration": self.calibration,
        }

    @classmethod
    def from_json(cls, data: Fields) -> "Decoder":
        data.check_format(FORMAT, VERSION)
        classes = data.names("classes", least=2, most=MAX_CLASSES)
        channels = data.names("channels", least=1, most=MAX_CHANNELS)
        model, training = data.child("model"), data.child("training", {})
        for run in training.children("runs", []):
            run.text("name"), run.moment("start"), run.text("fingerprint")
        (
            training.names("montage", (), most=MAX_CHANNELS),
            training.names("features_from", ()),
            training.names("rest_runs", ()),
            training.child("held_out", {}),
            training.child("control", {}),
        )
        for section in (training, data.child("calibration", {})):
            section.check_finite()
        return cls(
            id=data.text("id"),
            preset=data.text("preset"),
            classes=classes,
            channels=channels,
            rate=data.number("rate", low=1, high=MAX_RATE),
            game=data.text("game", among=GAMES),
            control=Control.from_json(data.child("control"), classes),
            gates=tuple(GATES[gate.text("kind", among=GATES)].from_json(gate) for gate in data.children("gates")),
            model=MODELS[model.text("kind", among=MODELS)].from_json(model, len(classes), channels),
            simulated=data.flag("simulated", False),
            watches_channels=data.flag("watches_channels", True),
            training={key: value for key, value in training.data.items() if value is not None},
            calibration=data.child("calibration", {}).data,
        )


def decoder_id(preset: str, model: Model) -> str:
    return f"{preset}-{hashlib.sha256(json.dumps(model.to_json()).encode()).hexdigest()[:8]}"


def own_decoder(header: Header) -> Decoder | None:
    """The decoder that made a run's frames."""
    if not header.decoder:
        return None
    # Version 1 watched no channels, and its runs must replay as they were.
    return Decoder.from_json(Fields({"watches_channels": False, **header.decoder}, f"the decoder in {header.name}"))
