"""The docstrings of the public API are complete, and the examples in its reference run."""

import doctest
import inspect
import re

import pytest

from tools.describe_api import PACKAGES, arguments, entries, page, public, sections

PUBLIC = {f"{package}.{name}": x for package in PACKAGES for name, x in public(package).items()}
EXAMPLES = re.findall(r"```pycon\n(>>> from \S+ import (\w+).*?)```", page(), re.S)


def test_every_public_name_documents_its_arguments_result_and_errors():
    for name, thing in PUBLIC.items():
        parts = sections(thing)
        documented = [key.lstrip("*") for key in entries(parts.get("Args", ""))]
        assert parts[""], name
        assert documented == [argument.name for argument in arguments(thing)], name
        if not isinstance(thing, type):
            assert "Returns" in parts, name
            raised = set(re.findall(r"raise (\w+)", inspect.getsource(thing)))
            assert raised <= set(entries(parts.get("Raises", ""))), name


def test_the_main_functions_have_an_example():
    main = "read_experience fit fit_all fit_auto audit_mortality life_table epv_table annuity"
    assert set(main.split()) <= {name for _, name in EXAMPLES}


@pytest.mark.parametrize(("text", "name"), EXAMPLES, ids=[name for _, name in EXAMPLES])
def test_an_example_runs_as_the_reference_shows_it(text, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
