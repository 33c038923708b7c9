"""The messages that tell the operator when a decoder may be reading muscles or eyes, and not the brain."""

from collections.abc import Sequence

from cybci.core.analysis.artifact_features import MUSCLE, ArtifactFeature
from cybci.core.analysis.readout import MUSCLE_BAND
from cybci.core.errors import listing
from cybci.core.training.cleaning import Survival

_LEAST_SURVIVING_SHARE = 0.5
"""The share of the accuracy above guessing that must survive artifact removal by ICA, or the operator is warned."""


def artifact_warnings(features: Sequence[ArtifactFeature]) -> list[str]:
    """Returns warnings of the features that correlate with muscle power, or with an artifact gate's channel.

    There is at most one warning for each of the two kinds.
    """
    like_muscle = [feature for feature in features if feature.witness == MUSCLE]
    like_gate = [feature for feature in features if feature.witness != MUSCLE]
    warnings = []
    if like_muscle:
        signal = "broadband muscle power ({}–{} Hz)".format(*MUSCLE_BAND)
        warnings.append(_artifact_warning(like_muscle, signal, body_parts="jaw, neck and shoulders"))
    if like_gate:
        signal = f"the gate's {listing(dict.fromkeys(feature.witness for feature in like_gate))}"
        warnings.append(_artifact_warning(like_gate, signal, body_parts="eyes and face"))
    return warnings


def _artifact_warning(suspects: Sequence[ArtifactFeature], signal: str, body_parts: str) -> str:
    """Returns the warning that these features correlate with `signal`, which may come from these parts of the body."""
    verb_ending = "s" if len(suspects) == 1 else ""
    return (
        f"{listing(suspect.feature for suspect in suspects)} follow{verb_ending} {signal}, with r up to "
        f"{max(suspect.r for suspect in suspects):.2f} over the trials, and may be an artifact and not the brain. "
        f"Watch the pilot's {body_parts} in each task. --check-artifacts says how much accuracy survives cleaning."
    )


def survival_lines(survival: Survival) -> list[str]:
    """Returns two lines: how much accuracy is left after cleaning by ICA, and which components were removed."""
    removed = f"Of {survival.components} components, ICA removed {survival.muscles} as muscle"
    if survival.eyes is None:
        removed += ". With no eye gate, eyes stay in."
    else:
        removed += f" and {survival.eyes} as eyes."
    if survival.accuracy is None:
        return ["no signal is left, so none of the accuracy survives", removed]
    if survival.share is None:
        return [f"{survival.accuracy:.1%} held out; there was no lead over chance to lose", removed]
    return [f"{survival.accuracy:.1%} held out, so {survival.share:.0%} of the lead over guessing survives", removed]


def survival_warnings(survival: Survival) -> list[str]:
    """Returns a warning if artifact removal by ICA takes away most of the accuracy above guessing, or else none."""
    if survival.share is None or survival.share >= _LEAST_SURVIVING_SHARE:
        return []
    return [
        "Most of this accuracy goes with the artifacts, and the race rules allow only the brain. "
        "Ask the pilot to keep still in every task, and record the calibration again."
    ]
