"""Prints the comparison as one Markdown table, a row as soon as it is measured."""

import argparse
from contextlib import nullcontext

import numpy as np

from benchmarks.peers import classified, exponents, fixed_horizon, table, whole_commands
from benchmarks.timing import one_core

ON_ONE_CORE = {
    "heyoka": fixed_horizon.beside_heyoka,
    "scalar": fixed_horizon.beside_scalar,
    "diffrax": fixed_horizon.beside_diffrax,
    "scipy": fixed_horizon.beside_scipy,
    "tight": fixed_horizon.tight,
    "classified": classified.continuous,
    "pulsed": classified.pulsed,
    "ricker": exponents.rows,
}
ROWS = ON_ONE_CORE | {"atlas": whole_commands.atlas, "start-up": whole_commands.start_up}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default, all")
    names = parser.parse_args().rows or ROWS
    if unknown := [name for name in names if name not in ROWS]:
        parser.error(f"no row is called {unknown[0]}; there are {', '.join(ROWS)}")
    print(table.heading())
    for name in names:
        # A peer that is tried at too loose a setting overflows.
        with one_core() if name in ON_ONE_CORE else nullcontext(), np.errstate(all="ignore"):
            for row in ROWS[name]():
                print(table.line(row.cells()), flush=True)


if __name__ == "__main__":
    main()
