"""Teaching threadpoolctl about Accelerate, which is NumPy's BLAS on recent Macs.

From macOS 15, each thread can choose between one BLAS thread and as many as Accelerate likes.
Before that there is only `VECLIB_MAXIMUM_THREADS`, which must be set before NumPy loads.
"""

import os

from threadpoolctl import LibController

_MULTI_THREADED, _SINGLE_THREADED = 0, 1


class AccelerateController(LibController):  # type: ignore[misc]
    user_api = "blas"
    internal_api = "accelerate"
    filename_prefixes = ("accelerate",)
    check_symbols = ("BLASSetThreading",)

    def get_num_threads(self) -> int:
        return 1 if self.dynlib.BLASGetThreading() == _SINGLE_THREADED else os.cpu_count() or 2

    def set_num_threads(self, num_threads: int) -> None:
        self.dynlib.BLASSetThreading(_SINGLE_THREADED if num_threads == 1 else _MULTI_THREADED)

    def get_version(self) -> None:
        """Return None, since Accelerate has no version but that of macOS."""
