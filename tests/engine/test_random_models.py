"""Random models against plain long SciPy runs. `make random-models` checks 2,000 in the same way."""

from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.engine.system import System
from tests.oracles.random_models import equilibria
from tests.oracles.random_models.answers import Answers
from tests.oracles.random_models.comparison import compare
from tests.oracles.random_models.generator import cases

SEEDS = (7, 8, 9, 10, 11, 18, 25, 31, 45, 67)
DRAWS = 4


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_scipy(seed):
    for outcome in compare(cases(seed)[:DRAWS], Answers()):
        assert (outcome.verdict, outcome.listing_faults) == ("right", []), (
            outcome.reasons,
            outcome.case.model,
        )


def test_the_seeds_cover_every_kind_of_model():
    traits = set().union(*(cases(seed)[0].recipe.traits for seed in SEEDS))
    assert traits >= {"flow", "map", "pulse", "season", "switch", "tally", "conserved"}


def test_a_small_error_in_a_mean_is_found():
    class Shifted(Answers):
        def second(self, case):
            fate = super().first(case)
            return replace(fate, values=fate.values | {"x_mean": fate.values["x_mean"] * 1.0003})

        first = second

    (outcome,) = compare(cases(7)[:1], Shifted())
    assert (outcome.verdict, len(outcome.reasons)) == ("wrong", 1)


def test_a_point_beside_an_equilibrium_is_found_out():
    case = cases(7)[2]
    fate = case.plain_run()
    rest = np.array([[fate.values[f"{name}_mean"] for name in case.recipe.equations]])
    assert not equilibria.faults(case, rest, fate)
    moves, missing = equilibria.faults(case, rest * 1.001, fate)
    assert "moves" in moves
    assert "not listed" in missing


def test_a_wild_guess_is_given_up_soon(monkeypatch):
    """From this plankton model's guesses Newton's method runs off to stocks of 1e30, which are stiff."""
    advance, longest = System.advance, []

    def counted(system, cells, *order):
        advance(system, cells, *order)
        longest.append(cells.steps.max(initial=0))

    monkeypatch.setattr(System, "advance", counted)
    assert sweep.equilibria({"model": cases(2)[1].model}).sizes["equilibrium"] == 3
    assert max(longest) < 200_000
