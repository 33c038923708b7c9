"""Applies the operator's options, such as `--threshold`, to the control settings of a preset or a decoder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cybci.core.control.actions import with_actions
from cybci.core.decoders.control_settings import RANGES, ControlName, ControlSettings, default_thresholds
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.errors import CybciError
from cybci.core.games import GAMES
from cybci.core.games.game import Game
from cybci.core.labels import drill_in, paradigm_in
from cybci.core.parsing import parse_by_class, parse_number
from cybci.core.recording import Header, Recording
from cybci.core.signal.frames import frame_ends
from cybci.core.signal.gates import GateSettings, default_gates, gate_off_notice
from cybci.core.signal.gates.gate import Gate
from cybci.core.tuning.budget import Budget
from cybci.files.opening import open_run
from cybci.views.console import say, warn, warn_all

SETTINGS = ("integrator", "paradigm", *RANGES)
"""The names of the control settings (of the integrator and the paradigm) that a command-line option can replace."""
_SPEED_SETTINGS = ("integrator", "rejection", "omega", "psi", "phi", "chi", "smoothing", "average_s", "refractory_s")
"""The control settings, besides the thresholds, that decide how soon a command comes."""


@dataclass(frozen=True, kw_only=True)
class ControlOverrides:
    """The operator's options that override a decoder's integrator, thresholds, actions, artifact gates or baseline.

    What is None or absent stays as the preset or decoder has it.
    """

    name: ControlName | None = None
    """Which of a decoder's two sets of control settings, race or quiet, a replay starts from.

    None stands for the set that the run was recorded with.
    """
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The values that replace control settings, by their names in `SETTINGS`."""
    threshold: str | float | None = None
    """The threshold of every class as a number, or the text of `--threshold`, such as "hands=0.7,feet=0.8"."""
    actions: str | None = None
    """The text of `--actions`, which says what each class sends to the game."""
    gate: GateChoice = field(default_factory=GateChoice)
    gate_settings: GateSettings = field(default_factory=GateSettings)
    baseline: Recording | None = None
    """A rest run that replaces the model's own rest baseline."""
    freeze: bool | None = None
    """Whether a model that adapts to the signal is kept from doing so, or None to leave the model as it is."""

    def control(self, control: ControlSettings, classes: Sequence[str], game: Game | None = None) -> ControlSettings:
        """Returns `control` with these overrides applied. Raises an error if the result does not suit the classes."""
        changed = replace(control, **self.settings)
        thresholds = changed.thresholds
        if changed.integrator != control.integrator:  # Thresholds mean something else to another integrator.
            thresholds = default_thresholds(changed.integrator, len(classes))
        overridden = self._thresholds(classes)
        thresholds = tuple(overridden.get(name, old) for name, old in zip(classes, thresholds, strict=True))
        changed = replace(changed, thresholds=thresholds)
        if self.actions is not None:
            changed = with_actions(changed, self.actions, classes, game)
        changed.check(classes)
        return changed

    @property
    def overridden_speed_settings(self) -> list[str]:
        """The names of the overridden settings that decide how soon a command comes."""
        names = [name for name in self.settings if name in _SPEED_SETTINGS]
        if self.threshold is not None:
            names.insert(0, "threshold")
        return names

    def slots(self, slots: Sequence[int | None], classes: Sequence[str]) -> tuple[int | None, ...]:
        """Returns each class's slot (the index of the game action that it sends), with `--actions` applied."""
        control = ControlSettings(slots=tuple(slots))
        if self.actions is not None:
            control = with_actions(control, self.actions, classes)
        return control.slots

    def _thresholds(self, classes: Sequence[str]) -> dict[str, float]:
        """Returns the thresholds that `--threshold` gives, by class."""
        if self.threshold is None:
            return {}
        if not isinstance(self.threshold, str):
            return dict.fromkeys(classes, parse_number(self.threshold, "--threshold", 0, 1))
        texts = parse_by_class(self.threshold, "--threshold", "hands=0.7,feet=0.8", classes)
        return {name: parse_number(text, "--threshold", 0, 1) for name, text in texts.items()}

    def budget(self, max_false: float, classes: Sequence[str]) -> Budget:
        """Returns the limits for a fit of the control settings, which must leave the overridden ones as they are."""
        fixed_thresholds = [classes.index(name) for name in self._thresholds(classes)]
        return Budget(max_false=max_false, fixed=list(self.settings), fixed_thresholds=fixed_thresholds)

    def with_baseline(self, path: Path | None) -> "ControlOverrides":
        """Returns these overrides with the rest run at `path` as their baseline, if a path is given."""
        if not path:
            return self
        return replace(self, baseline=open_run(path).recording)

    def control_in_game(self, decoder: Decoder, game: Game, drill: Sequence[str] = ()) -> ControlSettings:
        """Returns the decoder's control settings, with these overrides, for a new live run of this game.

        `drill` names the kinds of track section in a practice race that has only some of them.
        """
        control = decoder.control_for(game)
        control = replace(control, dead_zone=game.dead_zone_share * control.dead_zone)
        control = self.control(control, decoder.classes, game)
        return _control_for_drill(control, drill, game)

    def decoder_for_live_run(self, decoder: Decoder, control: ControlSettings, header: Header, name: str) -> Decoder:
        """Returns the decoder as it will run on the new run with this header, under the settings `control`.

        Those settings must have the overrides in them already, as from `control_in_game`. `name` stands for the decoder
        in messages.
        """
        suited = self._suited_to_run(decoder, header, name)
        return self._with_rest_baseline(replace(suited, control=control))

    def decoder_for_replay(self, decoder: Decoder, header: Header, name: str) -> Decoder:
        """Returns the decoder with these overrides, ready to replay the run with this header.

        Each class keeps the game action that it had when the run was recorded. `name` stands for the decoder in
        messages.
        """
        decoder = decoder.with_control_for(header, self.name)
        suited = self._suited_to_run(decoder, header, name)
        game = GAMES[header.game or decoder.game]
        if suited.control.slots != decoder.control_for(game).slots and self.actions is None:
            say(f"{header.name} was raced with other actions than the decoder's, so it is replayed with its own.")
        control = self.control(suited.control, suited.classes, game)
        if paradigm_in(header) in (None, "two"):  # Earlier releases recorded drills under any paradigm.
            control = _control_for_drill(control, drill_in(header), game)
        return self._with_rest_baseline(replace(suited, control=control))

    def _suited_to_run(self, decoder: Decoder, header: Header, name: str) -> Decoder:
        """Returns the decoder on this run's channels, with the operator's choice of artifact gates and adaptation."""
        decoder = replace(self.with_adaptation(decoder), gates=self._gates(decoder, header))
        suited, notices = decoder.suited_to(header, name)
        warn_all(notices)
        return suited

    def _with_rest_baseline(self, decoder: Decoder) -> Decoder:
        """Returns the decoder with the operator's rest run as its baseline, or unchanged if they gave none."""
        if not self.baseline:
            return decoder
        return _with_model_rebased(decoder, self.baseline)

    def _gates(self, decoder: Decoder, header: Header) -> tuple[Gate, ...]:
        """Returns the artifact gates that the operator chose, with any thresholds and hold times that they gave.

        A gate that the decoder lacks starts from its defaults, or is left off with a warning if this run has no
        channels for it.
        """
        trained_gates = {gate.kind: gate for gate in decoder.gates}
        kinds = self.gate.kinds_or(list(trained_gates))
        untrained_kinds = [kind for kind in kinds if kind not in trained_gates]
        available = trained_gates | default_gates(untrained_kinds, header.channels, decoder.channels)
        warn_all(gate_off_notice(kind, header.name) for kind in kinds if kind not in available)
        gates = [available[kind] for kind in kinds if kind in available]
        in_use = [gate for gate in gates if set(gate.channels) <= set(header.channels)]
        adjusted, _, notices = self.gate_settings.applied(in_use)
        warn_all(notices)
        return tuple(adjusted.get(gate.kind, gate) for gate in gates)

    def with_adaptation(self, decoder: Decoder) -> Decoder:
        """Returns the decoder with its model's adaptation turned off or on, as `--freeze` or `--adapt` asks."""
        if self.freeze is None:
            return decoder
        model = decoder.model.frozen(self.freeze)
        if model is None and not self.freeze:
            warn(f"A {decoder.preset} decoder never adapts, so --adapt changes nothing.")
        return replace(decoder, model=model or decoder.model)


def _control_for_drill(control: ControlSettings, drill: Sequence[str], game: Game) -> ControlSettings:
    """Returns the control settings, changed never to send the game's third action if no section of `drill` asks for it.

    `drill` names the kinds of track section in a practice race, and is empty for a full race.
    """
    if drill and game.actions[-1] not in drill:
        return replace(control, paradigm="two")
    return control


def warn_without_race_control(decoder: Decoder, name: str) -> None:
    """Warns if the decoder, which `name` stands for, has no control settings that were fitted for a race."""
    if not decoder.race_controls:
        warn(f"{name} has no race control, so its only one is used. To give it one, see: cybci tune --thresholds")


def _with_model_rebased(decoder: Decoder, baseline: Recording) -> Decoder:
    """Returns the decoder with this rest run as its model's baseline, or warns if the model uses no baseline."""
    if not len(frame_ends(baseline)):
        raise CybciError(
            f"The baseline {baseline.header.name} is shorter than one 1 s window.", "Record one with: cybci record"
        )
    model = decoder.model.rebased(baseline)
    if model is None:
        warn(
            f"This {decoder.preset} decoder was not trained on a rest baseline, so {baseline.header.name} is not used."
        )
    return replace(decoder, model=model or decoder.model)
