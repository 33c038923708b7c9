"""The recalibration advice in words, for the terminal and the report."""

import shlex
from pathlib import Path

from cybci.core.analysis.recalibration import Advice, Criterion
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing
from cybci.core.signal.montage import MONTAGES

TITLES = {
    "features": "The feature map has moved",
    "accuracy": "Accuracy is low",
    "self_report": "The pilot reports difficulty",
}


def verdict(criterion: Criterion) -> str:
    return "unknown" if criterion.met is None else "met" if criterion.met else "not met"


def headline(advice: Advice) -> str:
    met = sum(bool(criterion.met) for criterion in advice.criteria.values())
    if advice.recalibrate:
        return f"Recalibrate: {met} of the 3 criteria are met."
    if advice.decoder is None:
        return "There is no decoder to judge yet."
    if advice.criteria["accuracy"].met is None:
        return "Keep the decoder for now: this session cannot show whether it still fits."
    return f"Keep the decoder: {met} of the 3 criteria {'is' if met == 1 else 'are'} met, and recalibration takes 2."


def basis(advice: Advice) -> str:
    return (
        f"{'Simulated session' if advice.simulated else 'Session'} {advice.session}; "
        f"decoder {advice.decoder or 'unknown'}; runs judged: {listing(advice.runs)}."
    )


def next_commands(decoder: Decoder, decoder_path: Path, pilot: Path, source: str) -> list[str]:
    """Shell lines that make the next decoder from new runs alone, and leave the old one where it is."""
    source = "gusbamp" if source.startswith(("import:", "file:")) or not source else source
    record = [
        "cybci",
        "calibrate",
        "--source",
        source,
        "--dir",
        str(pilot),
        "--classes",
        ",".join(decoder.classes),
        "--runs",
        "3",
    ]
    if source.startswith("gusbamp"):
        record += [
            "--montage",
            next((name for name, own in MONTAGES.items() if own == decoder.montage), ",".join(decoder.montage)),
        ]
    features, new = (shlex.quote(str(pilot / f"{name}-after-{decoder.id}.json")) for name in ("features", "decoder"))
    # Paths come one on a line, and must survive spaces in the folder's name.
    lines, each = (
        [f"runs=$({shlex.join(record)})"],
        "printf '%s\\n' \"$runs\" | tr '\\n' '\\0' | xargs -0 " if " " in str(pilot) else "",
    )
    runs = "" if each else " $runs"
    train = f"{each}cybci train{runs} --preset {shlex.quote(decoder.preset)}"
    if decoder.model.selected_features:
        lines.append(f"{each}cybci select-features{runs} --keep {shlex.quote(str(decoder_path))} -o {features}")
        train += f" --features {features}"
    return [*lines, f"{train} -o {new}"]


def keep_line(advice: Advice, decoder: Decoder) -> str:
    return f"Features to keep, which still work: {listing(advice.keep)}." if decoder.model.selected_features else ""
