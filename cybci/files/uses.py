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

FORMAT, VERSION = "cybci-use", 1
_LOG = "uses.jsonl"


class Use(NamedTuple):
    """A decoder is current from its line of the log to the next."""

    time: datetime
    decoder: str
    """Its id."""
    path: Path
    reason: str
    after: datetime | None
    """Where it replaced another, the start of the latest run at that time. Only later runs can speak against it."""


def decoders_folder(pilot: Path) -> Path:
    return pilot / "decoders"


def read_uses(pilot: Path) -> list[Use]:
    def use(record: Fields) -> Use:
        record.check_format(FORMAT, VERSION)
        path = decoders_folder(pilot) / safe_stem(record.text("file"))
        after = record.moment("after") if record.has("after") else None
        return Use(record.moment("time"), record.text("decoder"), path, record.text("reason", ""), after)

    return read_records(decoders_folder(pilot) / _LOG, use, "change of decoder")


def add_use(pilot: Path, use: Use) -> None:
    record = {
        "format": FORMAT,
        "version": VERSION,
        "time": use.time.isoformat(timespec="seconds"),
        "decoder": use.decoder,
        "file": use.path.name,
        "reason": use.reason,
        "after": use.after and use.after.isoformat(),
    }
    append_record(decoders_folder(pilot) / _LOG, record)


def replace_thresholds(use: Use, old: Decoder, new: Decoder) -> Path:
    """Writes the current decoder's file anew, with other thresholds. Returns the copy that keeps what it held."""
    folder = use.path.parent / "earlier-thresholds"
    paths = (folder / f"{use.path.stem}-{number}.json" for number in count(1))
    earlier = next(path for path in paths if not path.exists())
    save_decoder(earlier, old, force=False)
    save_decoder(use.path, new, force=True)
    return earlier


def keep_copy(pilot: Path, decoder: Decoder) -> Path:
    """Under its id, with a number where that is taken: tuning changes a decoder, and not its id."""
    stem = safe_stem(decoder.id)[:100]
    names = (f"{stem}.json" if number == 1 else f"{stem}-{number}.json" for number in count(1))
    path = next(path for name in names if not (path := decoders_folder(pilot) / name).exists())
    save_decoder(path, decoder, force=False)
    return path
