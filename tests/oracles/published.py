"""Published systems, written as a user would write them, from tests/data/published.

Each has a `model` and `cells`. A cell is `at` some parameters and initial states. With `values`,
its `attractor`, `survivors` and values come from theory. Without, they are SciPy's, found with the
system's `window` and `linear` (see long_run.py and system.py); an `attractor` is then what the
literature says, and SciPy must agree. `or_undecided` marks a cell on which the engine may give up.
`long_run` has options for SciPy's run, where the usual one measures chaos too roughly.
"""

import tomllib
from pathlib import Path

DATA = Path(__file__).parents[1] / "data"

SYSTEMS = {
    name: system
    for path in sorted((DATA / "published").glob("*.toml"))
    for name, system in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
