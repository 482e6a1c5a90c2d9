"""The built-in models, and a first study for any model."""

from sweep.study.model import Model
from sweep.study.model_files import builtin_path, model_names, read_model_file
from sweep.study.starter import starter_study

__all__ = ["builtin_model", "model_names", "starter_study"]


def builtin_model(name: str) -> Model:
    return read_model_file(builtin_path(name)).model
