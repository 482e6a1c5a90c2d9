"""Every public function is documented in full, and its example is true."""

import doctest
import inspect

import pytest

import sweep
from docs.make_reference import PAGE, entries, public_functions, reference, sections, signature

FUNCTIONS = public_functions()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_every_parameter_and_an_example(name):
    function = FUNCTIONS[name]
    parts = sections(function)
    described = [heads for heads, kind, _ in entries(parts.get("Parameters", "")) if kind]
    names = [each.lstrip("*") for heads in described for each in heads.split(", ")]
    assert names == list(signature(function).parameters)
    assert parts[""].splitlines()[0].endswith(".")
    assert ("Returns" in parts) == (inspect.signature(function).return_annotation not in (None, "None"))
    assert f".{function.__name__}(" in parts["Examples"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(FUNCTIONS[name])["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"sweep": sweep}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run `make reference`"


@pytest.mark.parametrize("package", [sweep, sweep.plot])
def test_completion_offers_the_public_names_alone(package):
    assert dir(package) == sorted(package.__all__)


def test_a_figure_refuses_an_option_that_it_does_not_have():
    with pytest.raises(TypeError, match=r"cobweb\(\) got an unexpected keyword argument 'cmap'"):
        sweep.plot.cobweb({"model": "ricker"}, cmap="magma")
