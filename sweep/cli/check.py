import shutil

from sweep.cli.options import Quiet, Set, Source, Workers, parse_set
from sweep.terminal import show, size_text


def check(study: Source, workers: Workers = None, overrides: Set = None, quiet: Quiet = False) -> None:
    """Validate a study and estimate its time and disk space.

    The estimate comes from a sample of the cells. With --quiet, the study is only validated.
    """
    from sweep.results.source import study_of

    checked = study_of(study, parse_set(overrides))
    if quiet:
        return
    from sweep.running.estimate import estimate
    from sweep.running.progress import reporter
    from sweep.running.resources import worker_count

    found = estimate(checked, worker_count(workers), reporter(True).notify)
    show(f"{study} is a valid study of {checked.model.name}.\n{found}")
    if found.disk_bytes > (free := shutil.disk_usage(".").free):
        show(f"It does not fit in this folder, which has {size_text(free)} free.")
