"""The attributes of variables and of whole results."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.results.description import equations_text
from sweep.study.model import Model, Quantity
from sweep.study.outputs import QUANTILE, Output
from sweep.study.study import Axis, Study
from sweep.version import __version__

FORMAT_VERSION = 1

Attributes = dict[str, Any]


def attributes(described: Output | Quantity) -> Attributes:
    """`long_name` and `units` where they are known, and the CF flags of an output that has them."""
    found: Attributes = {"long_name": described.long_name, "units": described.units}
    found = {key: text for key, text in found.items() if text}
    if isinstance(described, Output) and described.flags:
        found |= flag_attributes(described.flags)
    return found


def flag_attributes(flags: type[IntEnum]) -> Attributes:
    """The CF attributes of an int8 variable that holds members of `flags`."""
    return {
        "flag_values": np.array(list(flags), dtype="int8"),
        "flag_meanings": " ".join(flag.name.lower() for flag in flags),
    }


def flag_meanings(attrs: Mapping[Any, Any]) -> dict[int, str]:
    """The name of each value of a variable with these CF attributes."""
    return dict(
        zip(np.atleast_1d(attrs["flag_values"]).tolist(), attrs["flag_meanings"].split(), strict=True)
    )


def setting_attributes(model: Model, name: str) -> Attributes:
    """For a parameter, `<state>_initial`, or an axis that is a table."""
    if name in model.parameter_sets:
        return {"long_name": "row of the table", "columns": " ".join(model.parameter_sets[name].columns)}
    if name in model.parameters:
        return {"long_name": name} | attributes(model.parameters[name])
    name = name.removesuffix("_initial")
    state = model.states[name]
    return attributes(state) | {"long_name": f"initial {state.long_name or name}"}


def axis_attributes(model: Model, axis: Axis) -> Attributes:
    return setting_attributes(model, axis.name) | {"scale": axis.scale}


def grid_coordinates(study: Study) -> dict[str, tuple[str, NDArray[Any], Attributes]]:
    """The dimension, values and attributes of each axis, of each column of a table, and of the quantiles."""
    model = study.model
    found: dict[str, tuple[str, NDArray[Any], Attributes]] = {}
    for axis in study.axes:
        sets = model.parameter_sets.get(axis.name)
        values = axis.values.astype(np.int64) if sets else axis.values
        found[axis.name] = axis.name, values, axis_attributes(model, axis)
        for name, column in sets.columns.items() if sets else ():
            found[name] = axis.name, column, setting_attributes(model, name)
    if study.projection:
        found[QUANTILE] = QUANTILE, np.array(study.projection.quantiles), {"long_name": "quantile"}
    return found


def dimensions_of(study: Study, output: Output) -> list[str]:
    """Of a variable on the grid."""
    return [axis.name for axis in study.axes] + [QUANTILE] * len(output.trailing)


def provenance(study: Study) -> Attributes:
    """The global attributes. There is no date or host among them, so equal studies give identical results."""
    from sweep.study.write import study_text

    model = study.model
    return {
        "Conventions": f"harvest-sweep-{FORMAT_VERSION}",
        "comment": "Flags and fill values are as in CF-1.11; units are the model's own words, not UDUNITS.",
        "title": model.description or model.name,
        "source": f"harvest-sweep {__version__}",
        "sweep_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
        "model": model.name,
        "equations": equations_text(model),
        "study": study_text(study),
    }
