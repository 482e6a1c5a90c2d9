"""SciPy's answers for random cases, which a file can keep from one run to the next."""

import hashlib
import json
import warnings

from tests.oracles.fate import Fate

PATIENCE = 16
NUDGE = 1e-7


class Answers:
    def __init__(self, path=None):
        self._path = path
        lines = path.read_text(encoding="utf-8").splitlines() if path and path.exists() else []
        self._known = {key: fate and Fate(**fate) for key, fate in map(json.loads, lines)}

    def first(self, case):
        return self._run(case, 1, 0.0)

    def second(self, case):
        """From a far longer run, which outlasts more transients; None if a start beside it ends elsewhere."""
        fate = self._run(case, PATIENCE, 0.0)
        if fate is None or fate.attractor == "chaos":
            return fate
        for nudge in (NUDGE, -NUDGE):
            other = self._run(case, PATIENCE if fate.differs_from(self.first(case)) else 1, nudge)
            if fate.differs_from(other):
                return None
        return fate

    def _run(self, case, patience, nudge):
        key = hashlib.sha256(json.dumps([case.model, case.window, patience, nudge]).encode()).hexdigest()[:16]
        if key not in self._known:
            with warnings.catch_warnings(action="ignore"):  # a run that fails is counted as unsure
                fate = self._known[key] = case.plain_run(patience, nudge)
            if self._path:
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(json.dumps([key, fate and vars(fate)]) + "\n")
        return self._known[key]
