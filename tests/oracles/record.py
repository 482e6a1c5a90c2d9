"""Record the answers for which SciPy is too slow to be asked in every test run.

    python -m tests.oracles.record [NAME ...]

A name is `holling4`, `holling4_pulsed` or a published system; with none, all are recorded anew.
"""

import json
import sys
from dataclasses import replace

from tests.oracles.fate import Fate
from tests.oracles.long_run import long_run
from tests.oracles.published import DATA, SYSTEMS
from tests.oracles.random_cells import fate_of, random_cells
from tests.oracles.system import System

RANDOM_COUNTS = {"holling4": 200, "holling4_pulsed": 100}
SEED = 1


def recorded(name):
    """Pairs of a cell and its fate, which is None where SciPy was not sure."""
    rows = map(json.loads, (DATA / "scipy" / f"{name}.jsonl").read_text(encoding="utf-8").splitlines())
    return [(row["at"], row["fate"] and Fate(**row["fate"])) for row in rows]


def _answers(name):
    if name in RANDOM_COUNTS:
        return [(cell, fate_of(cell)) for cell in random_cells(name, RANDOM_COUNTS[name], SEED)]
    return [(cell["at"], _published(name, cell)) for cell in SYSTEMS[name]["cells"] if "values" not in cell]


def _published(name, cell):
    system = SYSTEMS[name]
    equations = System(system["model"], cell["at"], system.get("linear", ()))
    fate = long_run(equations, system["window"], **cell.get("long_run", {}))
    if fate is None or fate.attractor != cell.get("attractor", fate.attractor):
        raise SystemExit(f"{name}: for {cell} SciPy finds {fate}")
    return fate


def _line(cell, fate):
    if fate:
        fate = vars(
            replace(fate, values={name: float(f"{value:.8g}") for name, value in fate.values.items()})
        )
    return json.dumps({"at": cell, "fate": fate}) + "\n"


def main(names):
    for name in names or [*SYSTEMS, *RANDOM_COUNTS]:
        if answers := _answers(name):
            lines = [_line(cell, fate) for cell, fate in answers]
            (DATA / "scipy" / f"{name}.jsonl").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
