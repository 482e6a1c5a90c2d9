"""Finding and reading a model's file, whether it is built in or a user's own."""

from pathlib import Path
from typing import Any, NamedTuple

from sweep.study.files import find_file, read_text
from sweep.study.mistakes import Mistake, reading
from sweep.study.model import Model
from sweep.study.model_reader import read_model
from sweep.study.names import quoted, suggestion
from sweep.study.syntax import parse_toml

_BUILT_IN = Path(__file__).parent.parent / "models"
_OTHER_NAMES = {"schaefer": "logistic_effort", "gordon_schaefer": "logistic_effort"}


class ModelFile(NamedTuple):
    model: Model
    starter: dict[str, Any]


def model_names() -> list[str]:
    """Of the built-in models."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def builtin_path(name: str) -> Path:
    name = _OTHER_NAMES.get(name.lower(), name)
    if name not in model_names():
        raise Mistake(f"there is no built-in model {quoted(name)}; {suggestion(name, model_names())}")
    return _BUILT_IN / f"{name}.toml"


def find_model(reference: str, folder: Path) -> Path:
    """A built-in name, or else a path from `folder`."""
    if reference in model_names():
        return builtin_path(reference)
    if path := find_file(reference, folder):
        return path
    if not any(sign in reference for sign in "./\\"):
        return builtin_path(reference)
    raise Mistake(f"there is no model file {quoted(reference)} in the folder {str(folder.absolute())!r}")


def read_model_file(path: Path) -> ModelFile:
    with reading(str(path)):
        text = read_text(path)
    tables = parse_toml(text, str(path))
    with reading(str(path), text):
        if "model" in tables:
            raise Mistake(
                "this is a study; a model file has [equations] and its other tables at the top level"
            )
        name = "".join(character for character in path.stem if character.isprintable())
        return ModelFile(read_model(tables, name), tables.get("starter", {}))
