"""Prints the comparison as one Markdown table, a row as soon as it is measured."""

import argparse
from contextlib import nullcontext
from functools import partial

import numpy as np

from benchmarks.peers import (
    classified,
    delayed,
    exponents,
    fixed_horizon,
    release,
    stiff,
    table,
    whole_commands,
)
from benchmarks.timing import one_core

ON_ONE_CORE = {
    "release": release.planes,
    "release-atlas": release.atlas,
    "classified": partial(classified.rows, "holling4"),
    "pulsed": partial(classified.rows, "holling4_pulsed"),
    "heyoka": fixed_horizon.rows,
    "stiff": stiff.rows,
    "ricker": exponents.rows,
    "delayed": delayed.rows,
}
ROWS = ON_ONE_CORE | {
    "atlas": whole_commands.atlas,
    "serial-atlas": whole_commands.serial_atlas,
    "serial-pulse": whole_commands.serial_pulse,
    "first-run": release.first_run,
    "start-up": whole_commands.start_up,
}
TUNED = {
    "classified": partial(classified.tune, "holling4"),
    "pulsed": partial(classified.tune, "holling4_pulsed"),
    "heyoka": fixed_horizon.tune,
    "stiff": stiff.tune,
    "delayed": delayed.tune,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default, all")
    parser.add_argument("--tune", action="store_true", help="try the peers' settings, and record the best")
    options = parser.parse_args()
    known = TUNED if options.tune else ROWS
    if unknown := [name for name in options.rows if name not in known]:
        parser.error(f"{unknown[0]} is not one of {', '.join(known)}")
    if not options.tune:
        print(table.heading())
    for name in options.rows or known:
        # A peer that is tried at too loose a setting overflows.
        with one_core() if name in ON_ONE_CORE else nullcontext(), np.errstate(all="ignore"):
            for row in known[name]() or ():
                print(table.line(row.cells()), flush=True)


if __name__ == "__main__":
    main()
