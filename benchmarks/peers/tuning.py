"""The peers' settings are tried beforehand, by processor time, so that a timed run only has to pick one.

`python -m benchmarks.peers --tune` records, for each peer, the settings that no other beats in both time and
error. The record does not depend on the engine.
"""

import json
import time
from pathlib import Path

RECORD = Path(__file__).with_name("settings.json")


def cpu_seconds(call, repeats=2):
    """The least of a few calls, of which the first may compile, and the call's result."""
    took = []
    for _ in range(repeats):
        started = time.process_time()
        result = call()
        took.append(time.process_time() - started)
    return min(took), result


def record(peer, trials):
    """Each trial is its settings, its seconds a cell, and its error."""
    front = []
    for settings, seconds, error in sorted(trials, key=lambda trial: trial[1]):
        if error < (front[-1]["error"] if front else float("inf")):
            front.append({"settings": settings, "cpu_us": round(seconds * 1e6, 1), "error": error})
    peers = _recorded() | {peer: front}
    blocks = [
        f' "{name}": [\n' + ",\n".join(map(_line, rows)) + "\n ]" for name, rows in sorted(peers.items())
    ]
    RECORD.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


def _line(row):
    return "  " + json.dumps(row | {"error": float(f"{row['error']:.4g}")})


def _recorded():
    return json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}


def fastest(peer, allowed):
    """The fastest recorded settings with at most this error; failing that, the most accurate."""
    front = _recorded()[peer]
    return next((row for row in front if row["error"] <= allowed), front[-1])["settings"]
