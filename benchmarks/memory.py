"""The peak memory of import, `info` and export, for 6 and for 60 minutes of 64 channels at 512 Hz."""

import struct
import tempfile
from pathlib import Path

import edfio
import numpy as np

from benchmarks.processes import CYBCI, isolate, peak_megabytes
from cybci.core.types import Array
from cybci.views.tables import Format, print_rows

CHANNELS, RATE = 64, 512
MINUTES = (6, 60)
LABELS = [f"E{number}" for number in range(1, CHANNELS + 1)]


def _minute() -> Array:
    return np.random.default_rng(0).normal(0, 10, (CHANNELS, 60 * RATE))


def write_edf(path: Path, minutes: int) -> None:
    """One minute, over and over."""
    container, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(row, RATE, label=label, physical_dimension="uV") for row, label in zip(_minute(), LABELS, strict=True)
    ]
    data = container(signals).to_bytes()
    head, records = data[: 256 * (CHANNELS + 1)], data[256 * (CHANNELS + 1) :]
    path.write_bytes(head[:236] + f"{60 * minutes:<8}".encode() + head[244:] + records * minutes)


def write_gdf(path: Path, minutes: int) -> None:
    """GDF 2.0, with one float32 of each channel in a record."""
    head = bytearray(b"GDF 2.00".ljust(256, b"\0"))
    struct.pack_into("<H", head, 184, CHANNELS + 1)
    struct.pack_into("<qIIH", head, 236, 60 * RATE * minutes, 1, RATE, CHANNELS)
    head += b"".join(label.encode().ljust(16) for label in LABELS) + bytes(86 * CHANNELS)
    head += np.full(CHANNELS, 4275, "<u2").tobytes() + np.repeat([-1e6, 1e6, -1e6, 1e6], CHANNELS).tobytes()
    head += bytes(80 * CHANNELS) + np.repeat([1, 16], CHANNELS).astype("<u4").tobytes() + bytes(32 * CHANNELS)
    path.write_bytes(head + _minute().T.astype("<f4").tobytes() * minutes)


def _peaks(suffix: str, minutes: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        isolate(scratch := Path(name))
        (write_gdf if suffix == "gdf" else write_edf)(path := scratch / f"long.{suffix}", minutes)
        peaks = {f"import of {suffix.upper()}": peak_megabytes(CYBCI, "import", path, "--dir", scratch / "pilot")}
        if suffix == "edf":
            peaks["info of EDF"] = peak_megabytes(CYBCI, "info", path)
            for form in ("edf", "bids"):
                export = "export", scratch / "pilot", "--to", form, "-o", scratch / form
                peaks[f"export to {form.upper()}"] = peak_megabytes(CYBCI, *export)
        return peaks


def main() -> None:
    rows = []
    for suffix in ("edf", "bdf", "gdf"):
        short, long = (_peaks(suffix, minutes) for minutes in MINUTES)
        for work in short:
            ratio = long[work] / short[work]
            is_met = ratio <= 2 and long[work] < 600
            rows.append(
                {"work": work, "6 min, MB": short[work], "60 min, MB": long[work], "ratio": ratio, "met": is_met}
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
