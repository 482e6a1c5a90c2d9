"""A table of parameter sets as one axis: its values are the numbers of the rows, counted from 0."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sweep.arrays import Floats
from sweep.study.delimited import without_units
from sweep.study.mistakes import Mistake, inside
from sweep.study.model import Model, ParameterSets
from sweep.study.model_reader import check_new_name
from sweep.study.names import quoted
from sweep.study.quantities import check_name, check_value, quantities
from sweep.study.schema import AxisTable
from sweep.study.tables import DataTable, read_table


def with_parameter_sets(model: Model, grid: Mapping[str, AxisTable], folder: Path) -> Model:
    """The model with the tables among these axes, and no others."""
    found = {}
    setters = {name: "an axis of its own" for name, axis in grid.items() if axis.table is None}
    for name, axis in grid.items():
        if axis.table is None:
            continue
        with inside(name):
            found[name] = _read(model, name, axis, folder)
            for column in found[name].columns:
                if column in setters:
                    raise Mistake(f"{column!r} is both a column of this table and {setters[column]}")
                setters[column] = f"a column of {name!r}"
    return replace(model, parameter_sets=found)


def _read(model: Model, axis_name: str, axis: AxisTable, folder: Path) -> ParameterSets:
    if others := sorted(axis.model_fields_set - {"table"}):
        raise Mistake(f"an axis that is a table takes no {others[0]!r}")
    check_new_name(axis_name)
    if axis_name in quantities(model) or axis_name in model.states or axis_name in model.definitions:
        raise Mistake("the model has this name already; give the table one of its own, such as 'draw'")
    table = read_table(axis.table, quantities(model), folder)
    # A column with the name of the axis only numbers the rows, and one without any number is a remark.
    names = [
        without_units(heading)
        for heading in table.columns
        if without_units(heading) in quantities(model)
        or (heading.lower() != axis_name.lower() and table.has_numbers(heading))
    ]
    if not names:
        raise Mistake(f"{table.origin} has no column of parameters or initial values")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise Mistake(f"{table.origin} has two columns for {quoted(repeated[0])}")
    return ParameterSets({name: _column(model, table, name) for name in names})


def _column(model: Model, table: DataTable, name: str) -> Floats:
    try:
        check_name(model, name)
    except Mistake as mistake:
        raise Mistake(f"in the header of {table.origin}, {mistake.cause}") from None
    values = table.numbers(name)
    for row in (int(values.argmin()), int(values.argmax())):
        try:
            check_value(model, name, values[row])
        except Mistake as mistake:
            raise table.mistake(row, f"under {name!r}, {mistake.cause}") from None
    return values


def warn_of_shared_dimensions(grid: object) -> None:
    """Arrays along one xarray dimension are mostly paired draws, whose crossing gives wrong shares."""
    by_dimension = defaultdict(list)
    for name, given in grid.items() if isinstance(grid, Mapping) else ():
        values = given.get("values") if isinstance(given, Mapping) else given
        for dimension in getattr(values, "dims", ()):
            by_dimension[dimension].append(str(name))
    for dimension, names in by_dimension.items():
        if len(names) > 1:
            warnings.warn(
                f"{' and '.join(names)} share the dimension {dimension!r}, but as separate axes they are "
                "crossed, each value with each. To keep them paired, give them as one table of parameter "
                f'sets: "grid": {{"{dimension}": dataset[{names}].to_dataframe()}}',
                stacklevel=2,
            )
