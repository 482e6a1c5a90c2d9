"""The `sweep` command with small chunks and a pause at each step, for a test to strike at any of them."""

import time

from sweep.cli import main
from sweep.running import chunks, store

PAUSE = 0.1


def paused(function):
    def slower(*arguments):
        time.sleep(PAUSE)
        return function(*arguments)

    return slower


if __name__ == "__main__":
    chunks.MOST_CELLS = chunks.FEWEST_ORBITS = 32
    store._seal = paused(store._seal)  # Called with a part half written, and with the output half written.
    main()
