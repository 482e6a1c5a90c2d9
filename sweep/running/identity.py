"""What must be equal before two pieces of work may go into one result."""

import hashlib
from functools import cache
from pathlib import Path

from sweep.study.study import Study
from sweep.version import __version__

_PACKAGE = Path(__file__).parent.parent
_FOLDERS_THAT_ONLY_SHOW = ("cli", "plot")


@cache
def code_version() -> str:
    """The release, and a hash of the sources that decide a number, for copies edited since."""
    from sweep.engine import fingerprint

    digest = hashlib.sha256(fingerprint().encode())
    for file in sorted(_PACKAGE.rglob("*.py")):
        if file.relative_to(_PACKAGE).parts[0] not in _FOLDERS_THAT_ONLY_SHOW:
            digest.update(file.read_text(encoding="utf-8").encode())
    return f"{__version__}+{digest.hexdigest()[:16]}"


def work_key(study: Study) -> str:
    from sweep.study.write import study_text

    return hashlib.sha256(f"{code_version()}\n{study_text(study)}".encode()).hexdigest()[:24]
