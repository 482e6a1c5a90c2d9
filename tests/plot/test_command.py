import re
import shlex
from pathlib import Path

import pytest
from matplotlib.image import imread

from sweep import plot
from sweep.cli.plot import KINDS
from sweep.results.netcdf import write_dataset
from tests.plot.support import FIVE_AXES, invented


@pytest.fixture
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_dataset(invented(FIVE_AXES), "five.nc")


def test_every_figure_has_a_kind():
    assert {*KINDS.values(), "save"} == set(plot.__all__)


def test_the_gallery_shows_every_kind_with_its_command():
    docs = Path(__file__).parents[2] / "docs"
    page = (docs / "gallery.md").read_text(encoding="utf-8")
    commands = re.findall(r"^sweep plot .*?(?:--kind (\w+).*)?-o (\S+)$", page, re.MULTILINE)
    assert {kind or "overview" for kind, _ in commands} == set(KINDS)
    pictures = [picture for _, picture in commands]
    assert pictures == re.findall(r"\(figures/(.+)\)", page)
    assert all((docs / "figures" / picture).is_file() for picture in pictures)


def test_the_plain_command_draws_a_picture_beside_you(cli, result):
    outcome = cli("plot", result, "--dpi", 50)
    assert (outcome.exit_code, outcome.stdout) == (0, "Wrote five.png\n")
    assert imread("five.png").std() > 0.1


def test_options_reach_the_figure(cli, result):
    flags = "--variable profit --x E2 --y E1 --at β=0.2 --col s --title Rent --cmap magma --contours 0,500"
    cli("plot", result, *shlex.split(flags), "-o", "cli.png", "--dpi", 40)
    look = {"title": "Rent", "cmap": "magma", "contours": [0, 500]}
    figure = plot.variable_map(result, "profit", x="E2", y="E1", at={"beta": 0.2}, col="s", **look)
    plot.save(figure, "python.png", dpi=40)
    assert Path("cli.png").read_bytes() == Path("python.png").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("five.nc --kind regime", "did you mean 'regimes'"),
        ("five.nc --kind regimes --until 3", "--kind regimes takes no --until"),
        ("five.nc --kind cobweb", "needs a model of one state"),
        ("five.nc --kind phase --x z", "no state 'z'"),
        ("five.nc --at s=9", "outside the grid"),
        ("five.nc -o five.nc", "must end in .png, .svg or .pdf"),
        ("absent.nc", "no such file"),
    ],
)
def test_a_mistake_gets_one_message_and_no_file(cli, result, arguments, cause):
    outcome = cli("plot", *arguments.split())
    assert outcome.exit_code != 0 and cause in outcome.stderr
    assert [path.name for path in Path().iterdir()] == ["five.nc"]
