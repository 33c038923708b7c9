"""The history of which decoder has been a pilot's current decoder, the one that commands use by default.

The folder `decoders/` holds a copy of each decoder that has been current, and its `uses.jsonl` says from when.
"""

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


class DecoderUse(NamedTuple):
    """A record that a decoder became the pilot's current one. It stays current until the next such record."""

    time: datetime
    decoder: str
    """The id of the decoder."""
    path: Path
    """The copy of the decoder in the pilot's `decoders/` folder."""
    reason: str
    after: datetime | None
    """The start of the pilot's latest run at the time when this decoder became current in place of another.

    It is None if this decoder replaced no other. Only runs after this time count as evidence that this decoder should
    be replaced in turn.
    """


def decoders_folder(pilot: Path) -> Path:
    return pilot / "decoders"


def read_uses(pilot: Path) -> list[DecoderUse]:
    """Returns the records of each decoder that has been the pilot's current one, in the order they were added."""

    def parse_use(record: Fields) -> DecoderUse:
        record.check_format(FORMAT, VERSION)
        path = decoders_folder(pilot) / safe_stem(record.text("file"))
        after = record.moment("after") if record.has("after") else None
        return DecoderUse(record.moment("time"), record.text("decoder"), path, record.text("reason", ""), after)

    return read_records(decoders_folder(pilot) / _LOG, parse_use, "change of decoder")


def add_use(pilot: Path, use: DecoderUse) -> None:
    """Appends a record to `uses.jsonl`, which makes its decoder the pilot's current one."""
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


def replace_thresholds(use: DecoderUse, old: Decoder, new: Decoder) -> Path:
    """Overwrites the current decoder's file with `new`, which has other thresholds.

    `old` is first saved in the folder `earlier-thresholds`, and the path of that copy is returned.
    """
    folder = use.path.parent / "earlier-thresholds"
    paths = (folder / f"{use.path.stem}-{number}.json" for number in count(1))
    earlier = next(path for path in paths if not path.exists())
    save_decoder(earlier, old, force=False)
    save_decoder(use.path, new, force=True)
    return earlier


def keep_copy(pilot: Path, decoder: Decoder) -> Path:
    """Saves a decoder in the pilot's `decoders/` folder under its id, and returns the path.

    A number is added if that name is taken, because `cybci tune` changes a decoder's settings but not its id, so two
    different decoders may share an id.
    """
    stem = safe_stem(decoder.id)[:100]
    path = decoders_folder(pilot) / f"{stem}.json"
    number = 1
    while path.exists():
        number += 1
        path = decoders_folder(pilot) / f"{stem}-{number}.json"
    save_decoder(path, decoder, force=False)
    return path
