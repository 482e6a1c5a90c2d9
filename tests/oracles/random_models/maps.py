"""Families of maps, on the same terms as the families of flows."""

from tests.oracles.random_models.flows import NONE


def _renewal(recipe, crowd, season, i=""):
    """The offspring of one individual in a crowd: Ricker, Beverton–Holt, Hassell or Maynard Smith."""
    recipe.ranges |= {"r": (1, 3.4, "1"), "K": (2, 5, "size"), "R": (2, 40, "1"), "b": (1.5, 6, "1")}
    return recipe.pick(
        *2 * [f"exp(r{i}{season}*(1 - {crowd}/K{i}))"],
        f"R{i}{season}/(1 + {crowd}/K{i})",
        f"R{i}{season}/(1 + {crowd}/K{i})^b{i}",
        f"R{i}{season}/(1 + ({crowd}/K{i})^b{i})",
    )


def competitors(recipe, count, season):
    recipe.ranges["c"] = (0.1, 1.3, "1")
    names = [f"N{i}" for i in range(1, count + 1)]
    for i, name in enumerate(names, 1):
        rivals = "".join(f" + c{i}{j}*{other}" for j, other in enumerate(names, 1) if j != i)
        recipe.add_state(name, f"{name}*{_renewal(recipe, f'({name}{rivals})', season if i == 1 else '', i)}")
    return names


def parasitoid(recipe, _, season):
    recipe.ranges |= {"a": (0.2, 1.2, "1/size"), "k": (0.4, 4, "1"), "c": (0.5, 1.5, "1")}
    recipe.add_state("H", f"H*{_renewal(recipe, 'H', season)}*exp(-risk)")
    recipe.add_state("P", "c*H*(1 - exp(-risk))")
    recipe.extras["definitions"] = {"risk": recipe.pick("a*P", "a*P/(1 + a*P/k)", "a*P/(1 + a*H/k)")}
    return ["H"]


def ages(recipe, count, season):
    recipe.ranges |= {"s": (0.4, 0.95, "1"), "stay": (0.1, 0.8, "1"), "f": (0.5, 3, "1")}
    names = [f"age{i}" for i in range(count)]
    recipe.extras["definitions"] = {"spawners": recipe.pick(names[-1], f"f*{names[-1]} + {names[-2]}/2")}
    recipe.add_state("age0", f"spawners*{_renewal(recipe, 'spawners', season)}")
    for i in range(1, count):
        recipe.add_state(names[i], f"s{i}*{names[i - 1]}")
    recipe.equations[names[-1]] += f" + stay*{names[-1]}"
    if recipe.chance(0.2):
        recipe.traits |= {"switch", "whole numbers"}
        recipe.sizes = (30, 300)
        recipe.equations |= {name: f"floor({text} + 0.4999)" for name, text in recipe.equations.items()}
        return []
    return names[-1:]


def patches(recipe, _, season):
    recipe.ranges["move"] = (0.02, 0.5, "1")
    recipe.extras["definitions"] = {
        "grown1": f"x*{_renewal(recipe, 'x', season, 1)}",
        "grown2": f"y*{_renewal(recipe, 'y', '', 2)}",
    }
    recipe.add_state("x", "(1 - move)*grown1 + move*grown2")
    recipe.add_state("y", "(1 - move)*grown2 + move*grown1", recipe.pick(NONE, (0.1, 3, "size")))
    return ["x"]


def epidemic(recipe, _, season):
    recipe.ranges |= {"beta": (0.2, 6, "1"), "gamma": (0.1, 0.9, "1"), "wane": (0.01, 0.4, "1")}
    recipe.extras["definitions"] = {"infected": f"S*(1 - exp(-beta{season}*I/(S + I + R)))"}
    recipe.add_state("S", "S - infected + wane*R", (0.3, 1, "size"))
    recipe.add_state("I", "infected + (1 - gamma)*I", (1e-3, 0.1, "size"))
    recipe.add_state("R", "(1 - wane)*R + gamma*I", NONE)
    recipe.traits.add("conserved")
    return []


FAMILIES = {competitors: 3, parasitoid: 3, ages: 4, patches: 1.5, epidemic: 1}
