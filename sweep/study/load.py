"""The way in: a file, a text or a dict becomes a checked Study, or raises one StudyError."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from sweep.errors import StudyError
from sweep.study.files import read_text
from sweep.study.mistakes import Mistake, inside, reading
from sweep.study.model import Model
from sweep.study.model_files import find_model, read_model_file
from sweep.study.model_reader import read_model
from sweep.study.overrides import override, pin
from sweep.study.parameter_sets import warn_of_shared_dimensions
from sweep.study.periodicity import require_periodic
from sweep.study.schema import StudyTable
from sweep.study.study import Study
from sweep.study.study_reader import read_study
from sweep.study.syntax import parse_toml
from sweep.study.values import wrong_type

__all__ = ["load_study", "parse_study", "pin"]

INLINE_NAME = "custom"
_NO_FILE = "study"


def load_study(
    source: str | PathLike[str] | Mapping[str, Any] | Study,
    overrides: Mapping[str, object] | None = None,
    *,
    long_run: bool = True,
) -> Study:
    """From the path of a TOML file, or the same tables as a dict. `overrides` are those of `--set`.

    For the `long_run` the equations must repeat in time, unless the study itself stops at a fixed time.
    """
    origin, text = _NO_FILE, ""
    if isinstance(source, Study):
        study = source
    elif isinstance(source, Mapping):
        with reading(origin):
            study = _from_tables(source, Path())
    elif isinstance(source, str | PathLike):
        origin = str(Path(source))
        with reading(origin):
            text = read_text(Path(source))
        study = parse_study(text, origin, folder=Path(source).parent)
    else:
        raise StudyError(f"a study is the path of a TOML file or a dict, not {type(source).__name__}")
    with reading(f"{origin} with --set"):
        study = override(study, overrides) if overrides else study
    if long_run and study.problem.solver.until is None:
        with reading(origin, text):
            require_periodic(study)
    return study


def parse_study(text: str, origin: str, *, folder: Path = Path()) -> Study:
    """`origin` names the text in messages, and the paths of a model and of tables are taken from `folder`."""
    tables = parse_toml(text, origin)
    with reading(origin, text):
        return _from_tables(tables, folder)


def _from_tables(tables: Mapping[str, Any], folder: Path) -> Study:
    if not tables:
        raise Mistake('the study is empty; it needs at least model = "..."')
    if "model" not in tables and "equations" in tables:
        raise Mistake("this is a model, not a study; `sweep new` with its path writes a study for it")
    warn_of_shared_dimensions(tables.get("grid"))
    table = StudyTable.read(tables)
    with inside("model"):
        model = _model(table.model, folder)
    return read_study(table, model, folder)


def _model(given: object, folder: Path) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, Mapping):
        return read_model(given, INLINE_NAME)
    if isinstance(given, str | PathLike):
        return read_model_file(find_model(str(given).strip(), folder)).model
    raise wrong_type("the name of a built-in model, a path or a [model] table", given)
