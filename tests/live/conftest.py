"""The tests of this folder can use these fixtures."""

import pytest
from shell import SIM, cybci
from shortcuts import blank_pictures, report_without_maps, short_sleeps  # noqa: F401


@pytest.fixture(scope="session")
def closed_loop(decoder, once):
    """Returns an online run and a whole race of the simulated pilot, by their kind. Tests must not change them."""

    def record(_):
        cybci("online", *SIM, "--decoder", decoder, "--seed", 3, "--trials", 4)
        cybci("race", *SIM, "--decoder", decoder, "--seed", 3)

    folder = once("closed-loop", record)
    return {kind: next(folder.glob(f"*/*-{kind}.bdf")) for kind in ("online", "race")}
