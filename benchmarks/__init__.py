"""These benchmarks take too long, or depend too much on the machine, to be tests.

docs/benchmarks.md gives their results, and the command that runs each one.
"""

import os

# The cybci command limits linear algebra to one thread. The benchmarks and their baselines get the same limit.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
