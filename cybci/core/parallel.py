"""Runs independent NumPy computations in parallel. Threads suffice, since NumPy releases Python's global lock."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_THREADS = 2
"""The default number of threads. More would each need memory for a model's arrays, and mostly wait for the GIL."""
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int = _THREADS) -> list[_Result]:
    """Calls `work` on each item in parallel threads, and returns the results in the order of the items."""
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
