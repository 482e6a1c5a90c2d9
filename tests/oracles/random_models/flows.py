"""Families of differential equations, after those of textbooks and papers.

Each takes a recipe, the number of states wanted, and a seasonal factor that may be empty. It returns the
states that can be harvested: none if the family is closed, or has controls of its own.
"""

NONE = (0, 0, "1")


def _growth(recipe, x, season, i=""):
    recipe.ranges |= {"r": (0.5, 2, "rate"), "K": (1.5, 10, "size"), "theta": (0.5, 3, "1")}
    recipe.ranges |= {"A": (0.03, 0.4, "size"), "D": (0.3, 3, "1")}
    return f"r{i}{season}*" + recipe.pick(
        *3 * [f"{x}*(1 - {x}/K{i})"],
        f"{x}*(1 - ({x}/K{i})^theta)",
        f"{x}*log(K{i}/{x})",
        f"{x}*(1 - {x}/K{i})*({x} - A)/({x} + A)",
        f"{x}*(K{i} - {x})/(K{i} + D*{x})",
    )


def _intake(recipe, x, y, i, most="a"):
    """What one consumer `y` eats of `x`."""
    recipe.ranges |= {"a": (0.7, 3, "rate"), "b": (0.08, 0.6, "rate"), "H": (0.5, 3, "size")}
    recipe.ranges |= {"G": (2, 20, "size"), "w": (0.2, 2, "1")}
    shape = recipe.pick(
        *2 * [f"{x}/H{i}"],
        *5 * [f"{x}/(H{i} + {x})"],
        f"{x}^2/(H{i}^2 + {x}^2)",
        f"{x}/(H{i} + {x} + {x}^2/G{i})",
        f"(1 - exp(-{x}/H{i}))",
        f"{x}/(H{i} + {x} + w{i}*{y})",
        f"tanh({x}/H{i})",
        f"min({x}/H{i}, 1)",
        f"{x}/({x} + w{i}*{y})" if (x, y) == ("x", "y") else f"{x}/(H{i} + {x})",
    )
    if "min" in shape:
        recipe.traits.add("switch")
    return f"{most}{i}*{shape}"


def food_web(recipe, count, season):
    diets = recipe.pick(
        *{
            2: [{"y": "x"}],
            3: [{"y": "x", "z": "y"}, {"y": "x", "z": "y"}, {"y": "x", "z": "x"}, {"y": "x", "z": "xy"}],
            4: [
                {"y": "x", "z": "y", "v": "z"},
                {"y": "x", "z": "x", "v": "yz"},
                {"y": "x", "z": "y", "v": "x"},
            ],
        }[count]
    )
    recipe.add_state("x", _growth(recipe, "x", season))
    recipe.ranges |= {"e": (0.4, 0.9, "1"), "m": (0.08, 0.5, "rate"), "n": (0.01, 0.1, "rate")}
    recipe.ranges["d"] = (0.002, 0.1, "rate/size")
    eaten = recipe.extras["definitions"] = {}
    for y, foods in diets.items():
        most, death = ("a", "m") if "x" in foods else ("b", "n")
        gains = []
        for x in foods:
            i = len(eaten) + 1
            eaten[f"eaten{i}"] = f"{_intake(recipe, x, y, i, most)}*{y}"
            recipe.equations[x] += f" - eaten{i}"
            gains.append(f"e{i}*eaten{i}")
        recipe.add_state(y, f"{' + '.join(gains)} - {death}{i}*{y}" + recipe.pick("", "", f" - d{i}*{y}^2"))
    return list(recipe.equations)


def leslie_gower(recipe, _, season):
    recipe.ranges |= {"s": (0.03, 0.5, "rate"), "c": (0.5, 3, "1"), "other": (0.02, 0.5, "size")}
    recipe.add_state("x", f"{_growth(recipe, 'x', season)} - {_intake(recipe, 'x', 'y', '')}*y")
    recipe.add_state("y", "s*y*(1 - y/(c*x + other))")
    return ["x", "y"]


def lotka_volterra(recipe, _, season):
    """Its cycles are neutral, unless a season or a control changes that."""
    recipe.ranges |= {"r": (0.6, 2, "rate"), "a": (0.3, 2, "rate/size"), "m": (0.2, 1, "rate")}
    recipe.add_state("x", "r*x - a1*x*y", (0.3, 2, "size"))
    recipe.add_state("y", "a2*x*y - m*y", (0.3, 2, "size"))
    recipe.traits.add("neutral")
    return []


def competitors(recipe, count, season):
    recipe.ranges |= {"r": (0.3, 2, "rate"), "K": (2, 4, "size"), "c": (0.15, 1.6, "1")}
    names = [f"N{i}" for i in range(1, count + 1)]
    for i, name in enumerate(names, 1):
        rivals = "".join(f" + c{i}{j}*{other}" for j, other in enumerate(names, 1) if j != i)
        recipe.add_state(name, f"r{i}*{name}*(1 - ({name}{rivals})/(K{i}{season if i == 1 else ''}))")
    return names


def stages(recipe, count, season):
    recipe.ranges |= {"f": (0.5, 30, "rate"), "B": (0.5, 4, "size"), "g": (0.1, 1, "rate")}
    recipe.ranges |= {"m": (0.05, 0.6, "rate"), "e": (0.3, 0.9, "1")}
    births = recipe.pick("adults/(1 + adults/B)", "adults*exp(-adults/B)", "adults^2/(B + adults^2/B)")
    recipe.add_state("young", f"f{season}*{births} - (g + m1)*young", recipe.pick(NONE, (0.1, 3, "size")))
    recipe.add_state("adults", "g*young - m2*adults")
    if count == 2:
        return ["adults"]
    prey = recipe.pick("young", "adults")
    recipe.extras["definitions"] = {"eaten": f"{_intake(recipe, prey, 'P', '')}*P"}
    recipe.equations[prey] += " - eaten"
    recipe.add_state("P", "e*eaten - m3*P")
    return ["adults", "P"]


def reserve(recipe, _, season):
    recipe.ranges["move"] = (0.01, 30, "rate")
    recipe.add_state("fished", f"{_growth(recipe, 'fished', season, 1)} + move*(safe - fished)")
    recipe.add_state("safe", f"{_growth(recipe, 'safe', '', 2)} + move*(fished - safe)")
    return ["fished"]


def open_access(recipe, count, season):
    recipe.ranges |= {"q": (0.3, 2, "rate"), "p": (0.5, 3, "1/size/rate"), "c": (0.2, 2, "1")}
    recipe.ranges |= {"k": (0.03, 1, "rate"), "H": (0.5, 3, "size")}
    catch = recipe.pick("q*x", "q*x*H0/(H0 + x)")
    recipe.add_state("x", f"{_growth(recipe, 'x', season)} - {catch}*E")
    recipe.add_state("E", f"k*E*(p*{catch} - c)", (0.05, 1, "1"))
    recipe.extras["harvest"] = {"x": f"{catch}*E"}
    if count > 2:
        recipe.ranges |= {"e": (0.4, 0.9, "1"), "m": (0.08, 0.5, "rate")}
        recipe.extras["definitions"] = {"eaten": f"{_intake(recipe, 'x', 'y', 1)}*y"}
        recipe.equations["x"] += " - eaten"
        recipe.add_state("y", "e*eaten - m*y")
    return []


def epidemic(recipe, count, season):
    recipe.ranges |= {"beta": (1, 15, "rate"), "gamma": (0.7, 3, "rate"), "sigma": (0.5, 10, "rate")}
    recipe.ranges |= {"mu": (0.02, 0.2, "rate"), "wane": (0.02, 0.5, "rate"), "M": (1, 1, "size")}
    recipe.ranges |= {"H": (0.01, 0.3, "size"), "cure": (0.2, 3, "rate"), "p": (0.05, 0.7, "1")}
    names = {2: "SI", 3: "SIR", 4: "SEIR"}[count]
    total, closed = " + ".join(names), recipe.chance(0.55)
    contact = recipe.pick("S*I/M", f"S*I/({total})", "S*I/M/(1 + I/H1)", "S*I/M*I/(H1 + I)")
    recovery = recipe.pick("gamma*I", "gamma*I", "gamma*I + cure*I/(1 + I/H2)")
    recipe.extras["definitions"] = {"infected": f"beta{season}*{contact}", "recovered": recovery}
    recipe.add_state("S", "-infected" + " + recovered" * (count == 2), (0.3, 1, "size"))
    if "E" in names:
        recipe.add_state("E", "infected - sigma*E", NONE)
    recipe.add_state("I", f"{'sigma*E' if 'E' in names else 'infected'} - recovered", (1e-3, 0.1, "size"))
    if "R" in names:
        recipe.add_state("R", "recovered", recipe.pick(NONE, (0.01, 0.5, "size")))
    if "R" in names and recipe.chance(0.6):
        recipe.equations["S"] += " + wane*R"
        recipe.equations["R"] += " - wane*R"
    if not closed or recipe.chance(0.5):
        recipe.equations["S"] += f" + mu*({total})" if closed else " + mu*M"
        for name in names:
            recipe.equations[name] += f" - mu*{name}"
    if closed:
        recipe.traits.add("conserved")
    if "R" in names and recipe.chance(0.35):
        recipe.extras["pulse"] = {"every": "T", "jump": {"S": "(1 - p)*S", "R": "R + p*S"}}
    return []


def plankton(recipe, count, season):
    """Nutrient, phytoplankton, zooplankton and detritus, in a closed basin or in a chemostat."""
    recipe.ranges |= {"u": (1, 4, "rate"), "k": (0.1, 1, "size"), "e": (0.3, 0.8, "1")}
    recipe.ranges |= {"m": (0.05, 0.4, "rate"), "flow": (0.03, 0.5, "rate"), "supply": (2, 10, "size")}
    recipe.extras["definitions"] = {
        "uptake": f"u{season}*N/(k + N)*P",
        "grazed": f"{_intake(recipe, 'P', 'Z', '')}*Z",
    }
    waste = "(1 - e)*grazed + m1*P + m2*Z"
    recipe.add_state("N", f"{'m3*D' if count == 4 else waste} - uptake", (0.5, 6, "size"))
    recipe.add_state("P", "uptake - grazed - m1*P")
    recipe.add_state("Z", "e*grazed - m2*Z")
    if count == 4:
        recipe.add_state("D", f"{waste} - m3*D", NONE)
    if recipe.chance(0.6):
        recipe.traits.add("conserved")
        return []
    for name in recipe.equations:
        recipe.equations[name] += " + flow*(supply - N)" if name == "N" else f" - flow*{name}"
    return ["Z"]


def oscillator(recipe, count, season):
    """States of either sign: FitzHugh–Nagumo, or Lorenz."""
    recipe.extras["nonnegative"] = False
    recipe.ranges |= {"k": (1, 1, "rate"), "eps": (0.02, 0.5, "1"), "a": (0.2, 1, "1"), "b": (0.3, 2.5, "1")}
    recipe.ranges |= {"drive": (0.05, 1.5, "1"), "rho": (0.5, 60, "1"), "slow": (0.1, 0.1, "rate")}
    start = (0.1, 2, "1")
    if count == 2 or season:
        recipe.add_state("v", f"k*(v - v^3/3 - w + drive{season})", start)
        recipe.add_state("w", "k*eps*(v + a - b*w)", start)
    else:
        for name, rate in {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}.items():
            recipe.add_state(name, f"slow*({rate})", start)
    return []


FAMILIES = {
    food_web: 12,
    leslie_gower: 2,
    lotka_volterra: 0.5,
    competitors: 3,
    stages: 3,
    reserve: 1.5,
    open_access: 2,
    epidemic: 6,
    plankton: 3,
    oscillator: 1.5,
}
"""With the weight of each."""
