"""The tutorial, followed from top to bottom in an empty folder."""

import doctest
import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def test_each_step_gives_what_the_tutorial_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for language, text in re.findall(r"```(\w*)\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            with Path("fishery.toml").open("a", encoding="utf-8") as study:
                study.write(text)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, {}, "tutorial", None, 0)
            assert not doctest.DocTestRunner().run(example).failed
        else:
            command, _, shown = text.partition("\n")
            assert command.startswith("$ sweep ")
            outcome = cli(*shlex.split(command)[2:])
            assert outcome.exit_code == 0, outcome.stderr
            assert doctest.OutputChecker().check_output(shown, outcome.stdout, LOOSELY), outcome.stdout
    pictures = re.findall(r"\(figures/(.+)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert all((DOCS / "figures" / picture).is_file() for picture in pictures)
