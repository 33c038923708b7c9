"""The artifact gates that `--gate` asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

from cybci.core.decoders.presets import PRESETS, Preset
from cybci.core.errors import UsageError, suggestion
from cybci.core.signal.gates import GATES


@dataclass(frozen=True)
class GateChoice:
    """The value of `--gate`, parsed. The default instance means that the option was not given."""

    text: str | None = None
    """The option as it was typed, which a decoder stores so that its successors are trained in the same way."""
    kinds: tuple[str, ...] | None = None
    """The kinds of gate that were asked for. None leaves them as the preset or the decoder has them."""
    preset: Preset | None = None
    """The first preset that the option names, if it names one."""

    @classmethod
    def parse(cls, text: str | None) -> "GateChoice":
        """Parses a comma-separated list of gates, in which a preset's name stands for its gates and `none` for none."""
        if text is None:
            return cls()
        names = [name.strip().lower() for name in text.split(",")]
        kinds: list[str] = []
        for name in names:
            if name in PRESETS:
                kinds += PRESETS[name].gates
            elif name in GATES:
                kinds.append(name)
            elif name != "none":
                raise UsageError(f"There is no gate named {name}.", suggestion(name, ["none", *GATES]))
        preset = next((PRESETS[name] for name in names if name in PRESETS), None)
        return cls(text, tuple(dict.fromkeys(kinds)), preset)

    def kinds_or(self, default: Sequence[str] = ()) -> tuple[str, ...]:
        """Returns the kinds of gate that were asked for, or `default` if the option was not given."""
        return tuple(default) if self.kinds is None else self.kinds

    def holds_briefly(self, default: Preset) -> bool:
        """Returns whether the gates block only briefly, as the named preset has it, or else as `default` has it."""
        return (self.preset or default).brief_gates
