"""A model's noise variables. Each is a definition that is 0, until a projection makes it a parameter."""

from collections.abc import Mapping
from dataclasses import replace

from sweep.study.model import Model, Quantity
from sweep.study.tree import Expression


def with_noise(model: Model, events: Mapping[str, Expression]) -> Model:
    """The model that a projection runs: the noise variables are its last parameters."""
    return replace(
        model,
        parameters=model.parameters | dict.fromkeys(model.noise, Quantity(0.0)),
        definitions={name: each for name, each in model.definitions.items() if name not in model.noise},
        events=dict(events),
    )
