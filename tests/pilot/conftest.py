"""The tests of this folder can use these fixtures."""

from shortcuts import blank_pictures, brief_trials, brisk_trials, pilot_without_races, report_without_maps  # noqa: F401
