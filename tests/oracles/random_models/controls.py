"""Seasons, ways to harvest a state, and running tallies of the catch."""

from tests.oracles.random_models.flows import NONE

RANGES = {
    "T": (0.7, 15, "1/rate"),
    "amplitude": (0.05, 0.9, "1"),
    "F": (0.03, 1, "rate"),
    "quota": (0.01, 0.6, "rate*size"),
    "limit": (0.3, 3, "size"),
    "share": (0.03, 0.8, "1"),
    "batch": (0.02, 1, "size"),
    "opens": (0.02, 0.4, "1"),
    "lasts": (0.003, 0.55, "1"),
}


def season(recipe):
    """A factor for a coefficient."""
    if recipe.kind == "map":
        period = recipe.pick(2, 3, 4, 12)
        recipe.extras["forcing_period"] = str(period)
        return f"*(1 + amplitude/3*cos(2*pi*mod(t, {period})/{period}))"
    recipe.extras["forcing_period"] = "T"
    if recipe.chance(0.25):
        return f"*where({_part_of_the_period(recipe)}, 1 + amplitude, 1 - amplitude/2)"
    return f"*(1 + amplitude*{recipe.pick('sin', 'cos')}(2*pi*t/T))"


def _part_of_the_period(recipe):
    recipe.traits.add("switch")
    recipe.edges = ["opens*T", "(opens + lasts)*T"]
    return recipe.pick(
        "opens*T < mod(t, T) < (opens + lasts)*T", "cos(2*pi*(t/T - opens - lasts/2)) > cos(pi*lasts)"
    )


def _continuous(recipe, x):
    rule = recipe.pick(
        *2 * [f"F*{x}"],
        "quota",
        f"quota*{x}/(batch + {x})",
        f"F*{x}*min({x}/limit, 1)",
        f"F*max({x} - limit, 0)",
        f"where({x} > limit, F*{x}, 0)",
        f"where({x} > limit, quota, 0)",
        *2 * ["in season"],
    )
    if rule == "in season":
        recipe.extras["forcing_period"] = "T"
        rule = f"where({_part_of_the_period(recipe)}, F*{x}/sqrt(lasts), 0)"
    if rule == "quota":
        recipe.linear.append(x)
    if "limit" in rule:
        recipe.traits.add("switch")
    recipe.equations[x] += f" - {rule}"
    recipe.extras["harvest"] = {x: rule}


def _pulsed(recipe, x):
    left, catch = recipe.pick(
        *3 * [(f"(1 - share)*{x}", f"share*{x}")],
        (f"max({x} - batch, 0)", f"min(batch, {x})"),
        (f"min({x}, limit)", f"max({x} - limit, 0)"),
        (f"(1 - share)*{x} + batch", f"share*{x}"),
    )
    if left.startswith("max"):
        recipe.linear.append(x)
    if left.startswith(("min", "max")):
        recipe.traits.add("switch")
    every = recipe.pick("T", "T/2") if "forcing_period" in recipe.extras else "T"
    recipe.extras["pulse"] = {"every": every, "jump": {x: left}, "harvest": {x: catch}}


def _triggered(recipe, x):
    recipe.traits.add("switch")
    recipe.starts[x] = (0.1, 0.29, "size")
    recipe.extras["pulse"] = {
        "when": f"{x} - limit",
        "jump": {x: f"(0.8 - 0.8*share)*{x}"},
        "harvest": {x: f"(0.2 + 0.8*share)*{x}"},
    }


def _each_step(recipe, x):
    rule = recipe.pick(
        *2 * ["share*grown"],
        "min(batch, grown)",
        "max(grown - limit, 0)",
        "where(grown > limit, share*grown, 0)",
    )
    if rule != "share*grown":
        recipe.traits.add("switch")
    recipe.extras["definitions"] = recipe.extras.get("definitions", {}) | {"grown": recipe.equations[x]}
    recipe.equations[x] = f"grown - {rule}"
    recipe.extras["harvest"] = {x: rule}


def harvest(recipe, x):
    if recipe.kind == "map":
        _each_step(recipe, x)
    else:
        free_running = "forcing_period" not in recipe.extras
        recipe.pick(*5 * [_continuous], *3 * [_pulsed], *free_running * [_triggered])(recipe, x)


def tally(recipe):
    """A state that adds up the catch, or the cases of a disease."""
    pulse = recipe.extras.get("pulse", {})
    gains = [*recipe.extras.get("harvest", {}).values()]
    gains += {"infected"} & recipe.extras.get("definitions", {}).keys()
    if "harvest" in pulse:
        recipe.add_state("tally", "0", NONE)
        pulse["jump"]["tally"] = " + ".join(["tally", *pulse["harvest"].values()])
    elif gains:
        recipe.add_state("tally", "tally + " * (recipe.kind == "map") + gains[0], NONE)
    else:
        return
    recipe.traits.add("tally")
    recipe.tallies.append("tally")
    recipe.linear.append("tally")
