"""Why a cell has its label, in words, from what the result stores of it."""

import math

import xarray as xr

from sweep.explorer.charts import unwrapped
from sweep.plot.regimes import MISSING, codes_of, regime_fill
from sweep.plot.text import number, state_name
from sweep.results.metadata import flag_meanings
from sweep.study.model import Model
from sweep.terminal import table

_EVIDENCE = {
    "equilibrium": "The orbit falls into a stable point that does not move.",
    "limit_cycle": "The orbit falls into a stable cycle, of period {period}.",
    "neutral_cycle": "The orbit closes with period {period}, and neither attracts nor repels its neighbours.",
    "quasiperiodic": "It oscillates steadily, never repeats, and its neighbours neither part nor merge.",
    "chaos": "It oscillates steadily, and neighbouring orbits keep parting.",
    "extinction": "Every species is lost.",
    "unbounded": "A state grows without bound.",
    "undecided": "No test was sure, and nothing is guessed.",
}
_STOPS = {
    "budget_spent": "Its steps ran out, as beside a bifurcation or on a slow orbit: try a higher max_steps.",
    "step_too_small": "The step shrank to nothing, at a singularity or a switch.",
    "not_a_number": "The equations are undefined where the orbit went.",
    "overflow": "Time overflowed before anything settled.",
    "underflow": "A state fell too near 0 to be followed, and came back: try an extinction_threshold.",
    "heteroclinic": "The species dive in turn, ever deeper, as on a heteroclinic cycle.",
    "history_unresolved": "The past changes too sharply within one lag to be followed.",
    "not_attracting": "The orbit came to rest on a saddle: try another start.",
}


def explanation(model: Model, cell: xr.Dataset) -> str:
    stop = _shown(cell["stop_reason"]) if "stop_reason" in cell else "finished"
    stopped = [] if stop == "finished" else [_STOPS.get(stop, f"It stopped early: {stop}.")]
    if "attractor" not in cell:
        return " ".join(["This result has no labels.", *stopped])
    if (code := int(codes_of(model, cell))) == MISSING:
        return "This cell is masked."
    attractor = _shown(cell["attractor"])
    period, exponent = (float(cell.get(name, math.nan)) for name in ("period", "lyapunov"))
    sentences = [_EVIDENCE.get(attractor, "").format(period=number(period)), *stopped]
    if attractor not in ("extinction", "unbounded", "undecided"):
        lost = [state_name(model, state) for state in model.states if not cell[f"{state}_survives"]]
        sentences += [f"Lost on the way: {', '.join(lost)}."] if lost else []
    if math.isfinite(exponent):
        sentences.append(f"The leading exponent is {number(exponent)}{_meaning(attractor, exponent)}.")
    return f"{unwrapped(regime_fill(model, code).text)}\n{' '.join(sentences)}"


def values_table(cell: xr.Dataset) -> str:
    """In two columns of names and values."""
    rows = [[str(name), _shown(variable)] for name, variable in cell.items()]
    half = math.ceil(len(rows) / 2)
    return table([left + right for left, right in zip(rows[:half], [*rows[half:], ["", ""]], strict=False)])


def _meaning(attractor: str, exponent: float) -> str:
    if attractor == "chaos" and exponent > 0:
        return f": a small error doubles in a time of {number(math.log(2) / exponent, 3)}"
    if attractor in ("equilibrium", "limit_cycle", "extinction") and exponent < 0:
        return f": a small disturbance halves in a time of {number(math.log(0.5) / exponent, 3)}"
    return ""


def _shown(variable: xr.DataArray) -> str:
    value = variable.item()
    if "flag_values" in variable.attrs:
        return flag_meanings(variable.attrs).get(value, "masked")
    return ("no", "yes")[value] if isinstance(value, bool) else f"{value:.6g}"
