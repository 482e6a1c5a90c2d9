"""`python -m benchmarks.kernel_clock ARGUMENTS` is `sweep ARGUMENTS`, and then prints its seconds in kernels.

They are summed over this process's threads.
"""

import time

from sweep import engine
from sweep.cli import main


class Clocked:
    def __init__(self, kernel, laps):
        self._kernel, self._laps = kernel, laps

    def __getattr__(self, name):
        return getattr(self._kernel, name)

    def __call__(self, *arguments):
        started = time.perf_counter()
        result = self._kernel(*arguments)
        self._laps.append(time.perf_counter() - started)
        return result


if __name__ == "__main__":
    laps = []
    for module, name in engine.KERNELS:
        setattr(module, name, Clocked(getattr(module, name), laps))
    try:
        main()
    finally:
        print(sum(laps))
