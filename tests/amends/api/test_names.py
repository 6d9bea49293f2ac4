"""What `import amends` gives, and what it leaves alone."""

import ast
from importlib.metadata import version
from pathlib import Path

import pytest

import amends
import consensus.reputation
from examples.three_strikes import ThreeStrikes
from tests.amends.api.scripts import python


def test_type_checkers_and_the_interpreter_see_the_same_names():
    tree = ast.parse(Path(amends.__file__).read_text())
    imports = [each for each in ast.walk(tree) if isinstance(each, ast.ImportFrom)]
    typed = {name.name: each.module for each in imports for name in each.names}
    assert typed == amends._MODULE_OF
    assert sorted(typed) == sorted(amends.__all__)
    assert dir(amends) == sorted([*typed, "__version__"])
    assert amends.__version__ == version("amends")
    assert all(getattr(amends, name) is not None for name in typed)


def test_the_released_names_are_the_same_objects():
    for name in consensus.reputation.__all__:
        assert getattr(amends, name) is getattr(consensus.reputation, name)


def test_a_misspelt_name_is_an_error():
    with pytest.raises(AttributeError, match="simulat"):
        _ = amends.simulat


def test_the_reputation_library_takes_a_class_too():
    assert not amends.score([0, 0, 0], ThreeStrikes)[-1].eligible
    assert amends.check_policy(ThreeStrikes, amends.Settings()) == []
    with pytest.raises(amends.InputError, match="or a class"):
        amends.Ledger(4, ThreeStrikes(4, amends.Settings()))


def test_importing_and_simulating_are_silent_and_change_nothing(tmp_path):
    script = f"""
import sys
from tests.amends.api.global_state import global_state

before, modules = global_state(), set(sys.modules)
import amends
loaded = {{name.partition(".")[0] for name in sys.modules.keys() - modules}}
assert loaded - sys.stdlib_module_names == {{"amends"}}

assert global_state() == before

import numpy  # which adds warning filters of its own
before = global_state()
run = amends.simulate({{"heights": 5}})
run.summary(), run.rows(), repr(run)
assert global_state() == before
assert not {{"matplotlib", "jinja2"}} & sys.modules.keys()

import aiohttp.web  # which does so too
before = global_state()
amends.Devnet()
run.write({str(tmp_path)!r}), run._repr_html_()
assert global_state() == before
assert "matplotlib.pyplot" not in sys.modules
"""
    assert python("-c", script) == ""
