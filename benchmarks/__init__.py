"""Measurements that take too long, or depend too much on the machine, to be tests."""

import os

# As the cybci command does, and for the baselines alike.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
