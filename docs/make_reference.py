"""Writes reference.md from the docstrings of the public functions: `make reference`."""

import inspect
import re
from pathlib import Path

import sweep
from sweep.results.dataset import Regimes

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by `make reference`. Edit those, and not this page. -->

The examples assume `import sweep`. A mistake in a study or an argument raises `sweep.StudyError`, and any
other refusal its base class, `sweep.SweepError`. `Dataset.sweep` is an accessor on every result.
"""


def public_functions():
    """By the name that a user types."""
    accessor = [name for name in vars(Regimes) if not name.startswith("_")]
    homes = [("sweep", sweep, sweep.__all__), ("Dataset.sweep", Regimes, accessor)]
    homes.append(("sweep.plot", sweep.plot, sweep.plot.__all__))
    found = {f"{prefix}.{name}": getattr(home, name) for prefix, home, names in homes for name in names}
    return {name: member for name, member in found.items() if inspect.isroutine(member)}


def sections(function):
    """The text under each heading of a NumPy-style docstring; that before the first is under ""."""
    parts = ["", *re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)]
    return {heading: text.strip() for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def entries(section):
    """(name, type, meaning) for each entry of Parameters or Returns."""
    for head, body in re.findall(r"^(\S.*)\n((?: +.*\n?)+)", section, flags=re.MULTILINE):
        name, _, kind = head.rpartition(" : ")
        yield name, kind, " ".join(body.split())


def signature(function):
    """Without annotations, which the table of parameters gives in words."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    )


def _table(heading, rows):
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _parameters(rows):
    return _table(["parameter", "type", "meaning"], [(f"`{name}`", *rest) for name, *rest in rows])


def _entry(name, function, shared):
    parts = sections(function)
    rows = list(entries(parts.get("Parameters", "")))
    yield f"## {name}\n\n`{name}{signature(function)}`\n\n{parts['']}"
    if own := [row for row in rows if row not in shared]:
        yield _parameters(own)
    if len(own) < len(rows):
        yield "It also takes the [options of every figure](#options-of-every-figure)."
    for _, kind, meaning in entries(parts.get("Returns", "")):
        yield f"Returns `{kind}`. {meaning}"
    yield f"```pycon\n{parts['Examples']}\n```"


def reference():
    functions = public_functions()
    figures = [function for function in functions.values() if "ax" in signature(function).parameters]
    first, *others = (list(entries(sections(function)["Parameters"])) for function in figures)
    shared = [row for row in first if all(row in rows for rows in others)]
    index = [
        (f"[`{name}`](#{name.replace('.', '').lower()})", sections(function)[""].splitlines()[0])
        for name, function in functions.items()
    ]
    blocks = [_table(["function", "purpose"], index)]
    blocks += [block for name, function in functions.items() for block in _entry(name, function, shared)]
    blocks += ["## Options of every figure", _parameters(shared)]
    return INTRODUCTION + "\n" + "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
