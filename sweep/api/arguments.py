"""The types of arguments that several functions take."""

import os
from collections.abc import Mapping

Output = str | os.PathLike[str] | None
Overrides = Mapping[str, object] | None
