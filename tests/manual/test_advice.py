"""The three commands from a table of catches to a quota, and that quota's risk by a plain simulation."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import sweep

ROOT = Path(__file__).parents[2]
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def test_the_page_leads_to_a_quota_with_the_stated_risk(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "configs" / "advice", tmp_path / "advice"))
    page = (ROOT / "docs" / "advice.md").read_text(encoding="utf-8")
    studies = [Path(name).read_text(encoding="utf-8") for name in ("fit.toml", "quota.toml")]
    assert re.findall(r"```toml\n(.*?)```", page, re.DOTALL) == studies
    steps = re.findall(r"```console\n\$ sweep (.*?)\n(.*?)```", page, re.DOTALL)
    assert len(steps) == 3
    for command, shown in steps:
        outcome = cli(*shlex.split(command))
        assert outcome.exit_code == 0, outcome.stderr
        # The draws, and so the numbers that follow, may differ between processors.
        words = re.sub(r"\d+\.\d+", "...", shown)
        assert doctest.OutputChecker().check_output(words, outcome.stdout, LOOSELY), outcome.stdout

    with sweep.open("quota.nc") as result:
        quota = float(result["quota_h"])
    assert quota == pytest.approx(float(re.search(r"with h=([\d.]+)", page)[1]), rel=0.01)
    r, K, x = np.loadtxt("draws.csv", delimiter=",", skiprows=1).T
    random, collapsed = np.random.default_rng(0), np.zeros((500, len(x)), dtype=bool)
    for _ in range(20):
        x = np.maximum(x + r * x * (1 - x / K) - quota, 0) * random.lognormal(0, 0.1, collapsed.shape)
        collapsed |= x < 0.1 * K
    assert collapsed.mean() == pytest.approx(0.05, abs=0.018)  # two standard errors
