"""`decoders/`: a copy of each decoder that has been the pilot's current one, and `uses.jsonl`, which says when."""

from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from cybci.core.decoders.decoder import Decoder
from cybci.core.fields import Fields
from cybci.files.atomic import safe_stem
from cybci.files.decoders import save_decoder
from cybci.files.jsonio import append_record, read_records

FORMAT, VERSION = "cybci-use", 2
"""Only a change of thresholds needs version 2. A change of decoder is written as 1, which every release opens."""
_LOG = "uses.jsonl"


class Use(NamedTuple):
    """The time for which one decoder is current. New thresholds change its `path`, and nothing else."""

    time: datetime
    decoder: str
    """Its id."""
    path: Path
    """The file with its latest thresholds."""
    reason: str
    after: datetime | None
    """Where it replaced another, the start of the latest run at that time. Only later runs can speak against it."""
    earlier_paths: tuple[Path, ...] = ()
    """The files that it had before its thresholds were fitted again."""


class _Line(NamedTuple):
    use: Use
    only_thresholds: bool


def decoders_folder(pilot: Path) -> Path:
    return pilot / "decoders"


def read_uses(pilot: Path) -> list[Use]:
    """Returns the pilot's decoders in the order of their use, each with its latest thresholds."""

    def line(record: Fields) -> _Line:
        record.check_format(FORMAT, VERSION)
        path = decoders_folder(pilot) / safe_stem(record.text("file"))
        after = record.moment("after") if record.has("after") else None
        use = Use(record.moment("time"), record.text("decoder"), path, record.text("reason", ""), after)
        return _Line(use, record.flag("only_thresholds", False))

    uses: list[Use] = []
    for use, only_thresholds in read_records(decoders_folder(pilot) / _LOG, line, "change of decoder"):
        if only_thresholds and uses and uses[-1].decoder == use.decoder:
            uses[-1] = uses[-1]._replace(path=use.path, earlier_paths=(*uses[-1].earlier_paths, uses[-1].path))
        else:
            uses.append(use)
    return uses


def was_ever_used(pilot: Path, path: Path) -> bool:
    return any(path in (use.path, *use.earlier_paths) for use in read_uses(pilot))


def current_use(pilot: Path) -> Use | None:
    return next(reversed(read_uses(pilot)), None)


def add_use(pilot: Path, use: Use, *, only_thresholds: bool = False) -> None:
    record = {
        "format": FORMAT,
        "version": VERSION if only_thresholds else 1,
        "time": use.time.isoformat(timespec="seconds"),
        "decoder": use.decoder,
        "file": use.path.name,
        "reason": use.reason,
        "after": use.after and use.after.isoformat(),
        **({"only_thresholds": True} if only_thresholds else {}),
    }
    append_record(decoders_folder(pilot) / _LOG, record)


def keep_copy(pilot: Path, decoder: Decoder) -> Path:
    """Under its id, with a number where that is taken: tuning changes a decoder, and not its id."""
    stem = safe_stem(decoder.id)[:100]
    names = (f"{stem}.json" if number == 1 else f"{stem}-{number}.json" for number in count(1))
    path = next(path for name in names if not (path := decoders_folder(pilot) / name).exists())
    save_decoder(path, decoder, force=False)
    return path
