"""This benchmark measures the peak memory of `import`, `info` and `export`.

It compares recordings of 6 and 60 minutes, each with 64 channels at 512 Hz.
"""

import struct
import tempfile
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from benchmarks.processes import CYBCI, isolate, peak_megabytes
from cybci.core.types import Array
from cybci.views.tables import Format, print_rows

CHANNELS, RATE = 64, 512
MINUTES = (6, 60)
LABELS = [f"E{number}" for number in range(1, CHANNELS + 1)]
MOST_GROWTH = 2
"""The bound on the ratio of the long recording's peak memory to the short recording's."""
MOST_MEGABYTES = 600
"""The bound on the long recording's peak memory."""


def _minute_of_noise() -> Array:
    return np.random.default_rng(0).normal(0, 10, (CHANNELS, 60 * RATE))


def write_edf(path: Path, minutes: int) -> None:
    """Writes an EDF or BDF file, as the path's suffix says, that repeats one minute of noise."""
    file_type: Any
    signal_type: Any
    if path.suffix == ".bdf":
        file_type, signal_type = edfio.Bdf, edfio.BdfSignal
    else:
        file_type, signal_type = edfio.Edf, edfio.EdfSignal
    signals = [
        signal_type(samples, RATE, label=label, physical_dimension="uV")
        for samples, label in zip(_minute_of_noise(), LABELS, strict=True)
    ]
    one_minute = file_type(signals).to_bytes()
    header_size = 256 * (CHANNELS + 1)
    header, records = one_minute[:header_size], one_minute[header_size:]
    # Bytes 236 to 243 of the header hold the number of records, each of which lasts 1 s.
    record_count = f"{60 * minutes:<8}".encode()
    path.write_bytes(header[:236] + record_count + header[244:] + records * minutes)


def write_gdf(path: Path, minutes: int) -> None:
    """Writes a GDF 2.0 file that repeats one minute of noise. Each record holds one float32 sample of each channel."""
    microvolt_code, float32_code = 4275, 16
    header = bytearray(b"GDF 2.00".ljust(256, b"\0"))
    # This field is the length of the header, in blocks of 256 bytes.
    struct.pack_into("<H", header, 184, CHANNELS + 1)
    # These fields are the number of records, a record's duration as a fraction of seconds, and the number of channels.
    struct.pack_into("<qIIH", header, 236, 60 * RATE * minutes, 1, RATE, CHANNELS)
    labels = b"".join(label.encode().ljust(16) for label in LABELS)
    units = np.full(CHANNELS, microvolt_code, "<u2").tobytes()
    physical_and_digital_ranges = np.repeat([-1e6, 1e6, -1e6, 1e6], CHANNELS).tobytes()
    samples_per_record_and_types = np.repeat([1, float32_code], CHANNELS).astype("<u4").tobytes()
    header += labels + bytes(86 * CHANNELS) + units + physical_and_digital_ranges
    header += bytes(80 * CHANNELS) + samples_per_record_and_types + bytes(32 * CHANNELS)
    path.write_bytes(header + _minute_of_noise().T.astype("<f4").tobytes() * minutes)


def _peaks(suffix: str, minutes: int) -> dict[str, float]:
    """Returns the peak memory in MB of importing a file of this format, and for EDF also of `info` and `export`."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        isolate(scratch)
        path = scratch / f"long.{suffix}"
        if suffix == "gdf":
            write_gdf(path, minutes)
        else:
            write_edf(path, minutes)
        peaks = {f"import of {suffix.upper()}": peak_megabytes(CYBCI, "import", path, "--dir", scratch / "pilot")}
        if suffix == "edf":
            peaks["info of EDF"] = peak_megabytes(CYBCI, "info", path)
            for target in ("edf", "bids"):
                export = "export", scratch / "pilot", "--to", target, "-o", scratch / target
                peaks[f"export to {target.upper()}"] = peak_megabytes(CYBCI, *export)
        return peaks


def main() -> None:
    rows = []
    for suffix in ("edf", "bdf", "gdf"):
        short, long = (_peaks(suffix, minutes) for minutes in MINUTES)
        for work in short:
            ratio = long[work] / short[work]
            is_met = ratio <= MOST_GROWTH and long[work] < MOST_MEGABYTES
            rows.append(
                {"work": work, "6 min, MB": short[work], "60 min, MB": long[work], "ratio": ratio, "met": is_met}
            )
    print_rows(rows, Format.table)


if __name__ == "__main__":
    main()
