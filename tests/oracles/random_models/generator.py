"""Seeded random models: a family of equations, perhaps a season, a harvest and a tally; then its values."""

from dataclasses import dataclass
from random import Random

from tests.oracles.long_run import CHAOS, long_run
from tests.oracles.random_models import controls, flows, maps
from tests.oracles.random_models.recipe import Recipe
from tests.oracles.system import System

DRAWS = 8
"""For each set of equations, which the engine has to compile only once."""
TRACE = 1e-20
"""The plain run starts a state that is 0, but is fed by others, from this, so as to follow its logarithm."""
MOST_CALLS = 3_000_000


@dataclass(frozen=True)
class Case:
    name: str
    family: str
    recipe: Recipe
    values: dict[str, float]
    window: float

    @property
    def model(self):
        return self.recipe.model(self.values)

    def system(self, patience=1, nudge=0.0):
        """`patience` multiplies its budget, and `nudge` moves its start by that share."""
        starts = {
            f"{name}_initial": value * (1 + nudge * (-1) ** i) or TRACE * (name not in self.recipe.linear)
            for i, (name, value) in enumerate(self.model["initial"].items())
        }
        return System(self.model, starts, self.recipe.linear, self.recipe.edges, MOST_CALLS * patience)

    def plain_run(self, patience=1, nudge=0.0):
        """SciPy's fate, or None."""
        system = self.system(patience, nudge)
        window = self.window * patience / (10 if system.trigger else 1)  # a trigger can fire very often
        return long_run(system, window, doublings=9, tallies=self.recipe.tallies, efolds=CHAOS * patience / 2)


def cases(seed):
    """The draws of one set of equations."""
    random = Random(seed)
    recipe = Recipe(random, "map" if random.random() < 0.25 else "ode", dict(controls.RANGES))
    families = (maps if recipe.kind == "map" else flows).FAMILIES
    (family,) = random.choices(list(families), list(families.values()))
    seasonal = family is not flows.lotka_volterra and recipe.chance(0.2)
    stocks = family(recipe, recipe.pick(2, 2, 3, 3, 4), controls.season(recipe) if seasonal else "")
    if stocks and recipe.chance(0.9):
        controls.harvest(recipe, recipe.pick(*stocks))
    if len(recipe.equations) < 4 and recipe.chance(0.12):
        controls.tally(recipe)
    recipe.traits.add("map" if recipe.kind == "map" else "flow")
    recipe.traits |= {trait for key, trait in _TRAITS.items() if key in recipe.extras}
    return [Case(f"{seed}.{i}", family.__name__, recipe, *recipe.draw()) for i in range(DRAWS)]


_TRAITS = {"pulse": "pulse", "forcing_period": "season"}
