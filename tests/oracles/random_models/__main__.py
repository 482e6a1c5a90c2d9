"""Checks the engine on random models against plain long SciPy runs, and counts the outcomes."""

import argparse
import json
from collections import Counter
from pathlib import Path

import tomli_w

from tests.oracles.random_models.answers import Answers
from tests.oracles.random_models.comparison import compare
from tests.oracles.random_models.generator import DRAWS, cases

VERDICTS = ("right", "wrong", "undecided", "unsure")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.oracles.random_models", description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, help=f"each gives {DRAWS} models; by default 0 to 249")
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path("out/random-models"),
        help="keeps SciPy's answers, the outcomes, and a study for each model that is not right",
    )
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    answers, rows = Answers(options.folder / "answers.jsonl"), []
    for seed in options.seeds or range(250):
        found = [_report(outcome, options.folder) for outcome in compare(cases(seed), answers)]
        with (options.folder / "outcomes.jsonl").open("a", encoding="utf-8") as file:
            file.writelines(json.dumps(row) + "\n" for row in found)
        rows += found
    print(summary(rows))
    raise SystemExit(any(row["verdict"] == "wrong" or row["listing_faults"] for row in rows))


def _report(outcome, folder):
    case, study = outcome.case, folder / f"{outcome.case.name}.toml"
    study.unlink(missing_ok=True)
    if outcome.verdict != "right" or outcome.listing_faults:
        lines = [f"{case.name} {case.family}: {outcome.label}, {outcome.verdict}", *outcome.reasons]
        lines += outcome.listing_faults[:3]
        print("\n    ".join(lines), flush=True)
        heading = "".join(f"# {line}\n" for line in lines)
        study.write_text(heading + tomli_w.dumps({"model": case.model}), encoding="utf-8")
    return vars(outcome) | {"case": case.name, "traits": sorted(case.recipe.traits)}


def summary(rows):
    groups = {"all": rows}
    for row in rows:
        for group in (*row["traits"], f"labelled {row['label']}"):
            groups.setdefault(group, []).append(row)
    lines = [f"{'':24}{'models':>10}" + "".join(f"{verdict:>10}" for verdict in VERDICTS)]
    for group, members in sorted(groups.items()):
        counts = Counter(row["verdict"] for row in members)
        lines.append(
            f"{group:24}{len(members):10}" + "".join(f"{counts[verdict]:10}" for verdict in VERDICTS)
        )
    faults = [fault for row in rows for fault in row["listing_faults"]]
    missed = sum(fault.endswith("not listed") for fault in faults)
    listed = sum(row["listed"] for row in rows)
    return "\n".join([*lines, f"{listed} equilibria listed, {len(faults) - missed} false, {missed} missed"])


if __name__ == "__main__":
    main()
