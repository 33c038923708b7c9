"""Downloads the public recordings that the tests read, and checks each against its checksum. Run it with `make data`.

A file that is there already is checked too, and never replaced. So a second call fetches only what the first missed.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import pooch

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
"""The folder beside the checkout in which the tests and the benchmarks look for recordings."""
TIMEOUT_S = 60


class PublicFile(NamedTuple):
    name: str
    """The file's path below the shared folder."""
    sha256: str
    url: str


def read_list(path: Path) -> list[PublicFile]:
    """Returns the files of a list that has a line for each. Blank lines and comments are skipped."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return [PublicFile(*line.split()) for line in lines if line.strip() and not line.startswith("#")]


def fetch(file: PublicFile, folder: Path) -> str | None:
    """Makes sure that the file is in the folder with the right checksum. Returns what went wrong, or None."""
    path = folder / file.name
    try:
        if path.exists():
            if pooch.file_hash(path) == file.sha256:
                return None
            return f"{path} differs from the public file. Move it away, and run this again."
        print(f"Downloading {file.url}", file=sys.stderr)
        # pooch writes to a temporary file, and gives it its name only when the checksum is right.
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_S)
        pooch.retrieve(file.url, f"sha256:{file.sha256}", path.name, path.parent, downloader=downloader)
    except OSError as error:
        return f"{file.name} could not be fetched from {file.url}: {error}. Run this again to retry."
    except ValueError:
        return f"{file.url} does not have the checksum {file.sha256}, so it was not kept."
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--dir", type=Path, default=SHARED, help="where the files go (default: shared/ beside the checkout)"
    )
    parser.add_argument(
        "--mirror", metavar="URL", help="a server with a copy of that folder, to use in place of the public hosts"
    )
    parser.add_argument("--list", type=Path, default=HERE / "recordings.txt", help="the files, checksums and addresses")
    options = parser.parse_args()
    pooch.get_logger().setLevel("WARNING")

    files = read_list(options.list)
    if options.mirror:
        files = [file._replace(url=f"{options.mirror.rstrip('/')}/{file.name}") for file in files]
    failures = 0
    for file in files:
        problem = fetch(file, options.dir)
        if problem:
            print(f"error: {problem}", file=sys.stderr)
            failures += 1
    print(f"{len(files) - failures} of {len(files)} files are in {options.dir}, with the right checksums.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
