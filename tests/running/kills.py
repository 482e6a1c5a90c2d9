"""`python -m tests.running.kills N` kills one run N times at random moments, and checks its file to the byte.

Each attempt is forked from this process, so that its time goes into the run and not into imports.
"""

import multiprocessing
import random
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import sweep
from sweep.results import layout
from sweep.results.destination import Destination
from sweep.running import chunks

STUDY = {
    "model": "logistic_effort",
    "grid": {"r": {"start": 0.5, "stop": 1.5, "num": 6}, "E": {"start": 1000, "stop": 40_000, "num": 80}},
    "optimize": {"msy": {"maximize": "total_yield", "over": ["E"]}},
    "boundaries": {"along": ["E"]},
}
EVERY_TENTH = ("processes", *["threads"] * 9)


def attempt(output, workers, scheduler):
    Destination.publish = lambda _: time.sleep(3600)  # The run must last for all its kills.
    sweep.run(STUDY, output, workers, scheduler=scheduler)


def files(output):
    return {file.name for file in output.with_name(f"{output.name}.parts").glob("*")}


def has_parts(output):
    return any(name.endswith(".part") for name in files(output))


def moment(output):
    """What a run was doing, by the files that it left."""
    names = files(output)
    if not any(name.startswith("output") for name in names):
        return "on the grid"
    return "after a stage's task" if any("-1-0-" in name for name in names) else "writing, or in a stage"


def main(kills, folder):
    chance, moments, output = random.Random(1), Counter(), folder / "killed.nc"
    layout.BLOCK_CELLS = 16
    sweep.run(STUDY, folder / "undisturbed.nc", workers=1)
    chunks.MOST_CELLS = chunks.FEWEST_ORBITS = max(2, 1000 // kills)
    started = time.monotonic()
    sweep.run(STUDY, folder / "timed.nc", workers=1)
    whole = time.monotonic() - started
    for kill in range(kills):
        means = chance.randint(1, 3), EVERY_TENTH[(kill + 1) % len(EVERY_TENTH)]
        process = multiprocessing.get_context("fork").Process(target=attempt, args=(output, *means))
        process.start()
        # Lives grow longer, so that early kills fall on the grid and late ones on all that follows it.
        time.sleep(chance.uniform(0, whole * (2 / kills + (kill / kills) ** 4 / 2) + (means[1] != "threads")))
        # On a busy machine every life might end before a chunk is saved.
        while kill == kills // 2 and process.is_alive() and not has_parts(output):
            time.sleep(0.01)
        assert process.is_alive()
        process.kill()
        process.join()
        assert not output.exists()
        moments[moment(output)] += 1
    assert has_parts(output)
    sweep.run(STUDY, output)
    assert output.read_bytes() == (folder / "undisturbed.nc").read_bytes()
    print(f"identical after {kills} kills:", ", ".join(f"{count} {when}" for when, count in moments.items()))


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(int(sys.argv[1]), Path(name))
