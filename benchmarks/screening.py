"""This benchmark measures how often the day's screening finds a pair of tasks, in simulated pilots.

To run only one kind of pilot, give their traits and number: python -m benchmarks.screening skill=0 100
"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks.keeping import run_cybci
from cybci.core.analysis.screening_result import ScreeningResult
from cybci.core.chance import chance_level
from cybci.core.parsing import command_line_words
from cybci.files.screening import FILE_NAME, read_screening

MONTAGE = "FC3,FC4,C3,Cz,C4,Fz,CP3"
TASKS = "hands,feet,subtraction,word,song"
PILOTS = {
    "skill=0": 150,
    "skill=0.7,tasks=subtraction+word": 20,
    "skill=0.5,tasks=subtraction+word": 20,
    "skill=0.35,tasks=subtraction+word": 20,
}
"""The number of simulated pilots with each of these traits. With `tasks`, their hands and feet do not differ."""


def screened(traits: str, seed: int) -> ScreeningResult:
    """Returns the result of a simulated pilot's screening, with as many trials as `cybci session` plans."""
    source = {"source": f"sim:{traits},pilot={seed}", "montage": MONTAGE, "rate": 128, "fast": True, "seed": seed}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run_cybci("calibrate", *command_line_words(source), "--classes", TASKS, "--trials", 4, "--runs", 4)
        run_cybci("screen", ".", "--save")
        return read_screening(next(Path().glob(f"*/{FILE_NAME}")))


def measure(traits: str, n_pilots: int) -> None:
    """Prints for how many pilots a pair beats chance, with and without the allowance for the best of ten pairs."""
    results = [screened(traits, seed) for seed in range(n_pilots)]
    found = [result.chosen.tasks for result in results if result.chosen]
    uncorrected = sum(result.pairs[0].accuracy > chance_level(2 * result.trials / 5, 2) for result in results)
    highest = max(result.pairs[0].accuracy for result in results)
    print(
        f"{traits}: a pair beats chance in {len(found)} of {n_pilots}, and is subtraction and word in "
        f"{found.count(('subtraction', 'word'))}; without the allowance, in {uncorrected}. The highest: {highest:.2f}",
        flush=True,
    )


if __name__ == "__main__":
    chosen = {sys.argv[1]: int(sys.argv[2])} if sys.argv[1:] else PILOTS
    for pilot_traits, count in chosen.items():
        measure(pilot_traits, count)
