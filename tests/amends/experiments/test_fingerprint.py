import importlib
import os
import pickle
import shutil
import sys

import msgspec
import numpy
import pytest

from amends.experiments.fingerprint import fingerprint
from amends.experiments.release import release
from amends.shipping import pack
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.user_code import OWN_PACKAGES
from tests.amends.experiments.users import FOLDER, lay_out, python
from tests.processes import ROOT

MODULES = ("mine", "base", "limits", "parts", "parts.late")


def forget_modules():
    for name in MODULES:
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


@pytest.fixture
def load(monkeypatch, tmp_path_factory):
    """Imports the user's policy afresh, from a new folder, after one edit."""

    def load(name="mine.py", old="", new=""):
        assert old in FOLDER[name]
        files = {**FOLDER, name: FOLDER[name].replace(old, new, 1)}
        monkeypatch.syspath_prepend(lay_out(tmp_path_factory.mktemp("user"), files))
        forget_modules()
        return importlib.import_module("mine").Strict

    yield load
    forget_modules()


def test_a_copy_works_where_its_modules_are_absent(load, tmp_path):
    (tmp_path / "packed").write_bytes(pack({"policy": load("parts/late.py", "0", "4")}))
    script = (
        "import pickle; from consensus.reputation import Settings\n"
        "print(pickle.load(open('packed', 'rb'))['policy'](4, Settings()).limit)"
    )
    assert python("-c", script, cwd=tmp_path) == "5\n"


def test_each_copy_has_a_state_of_its_own(load):
    packed = pack({"policy": (original := load())})
    first, second = (pickle.loads(packed)["policy"] for _ in range(2))
    assert len({first, second, original}) == 3
    assert first(4, Settings()).limit == 1
    assert sys.modules["limits"].current is None


def test_a_struct_is_refused_since_its_copy_would_lack_the_fields():
    class Tally(msgspec.Struct):
        count: int = 0

    with pytest.raises(InputError, match="Struct Tally"):
        pack({"user:Tally": Tally})


def test_it_is_the_same_in_every_process(load, tmp_path):
    script = "import mine, amends.experiments.fingerprint as f; print(f.fingerprint(mine.Strict))"
    printed = {
        python("-c", script, cwd=lay_out(tmp_path), env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert printed == {fingerprint(load()) + "\n"}


@pytest.mark.parametrize(
    "edit",
    [
        ("mine.py", "else 9", "else 8"),
        ("mine.py", "size: int = 0", "size: int = 1"),
        ("mine.py", "CROSS = 1", "CROSS = 2"),
        ("mine.py", '"other"', '"another"'),
        ("base.py", "streak < self", "streak <= self"),
        ("limits.py", "STRIKES = 1", "STRIKES = 2"),
        ("limits.py", "STRIKES = 1", "STRIKES = True"),
        ("limits.py", "= strikes()", "= -strikes()"),
        ("parts/late.py", "0", "1"),
    ],
)
def test_it_changes_with_anything_that_the_class_uses(load, edit):
    assert fingerprint(load()) != fingerprint(load(*edit))


def test_comments_and_unused_code_do_not_change_it(load):
    edit = ("base.py", "class ThreeStrikes", "# A remark.\nUNUSED = 1\n\nclass ThreeStrikes")
    assert fingerprint(load()) == fingerprint(load(*edit))


def test_it_follows_closures_and_arrays():
    def of(table):
        return fingerprint(lambda: table)

    assert of(numpy.arange(3)) == of(numpy.arange(3)) != of(numpy.arange(1, 4))


def test_an_installed_policy_counts_by_its_source(load, tmp_path, monkeypatch):
    def after_installing(limit):
        files = {"mine.py": f"class Policy: limit = {limit}"}
        monkeypatch.syspath_prepend(lay_out(tmp_path / "site-packages", files))
        forget_modules()
        return fingerprint(importlib.import_module("mine").Policy)

    assert after_installing(1) == after_installing(1) != after_installing(22)


def test_the_release_follows_the_source_and_not_its_place(tmp_path):
    script = "from amends.experiments.release import release; print(release())"
    for package in OWN_PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    lay_out(tmp_path, {"amends/.ipynb_checkpoints/inputs.py": ""})
    assert python("-c", script, cwd=tmp_path).strip() == release()
    with (tmp_path / "consensus/limits.py").open("a") as file:
        file.write("MORE = 1\n")
    assert python("-c", script, cwd=tmp_path).strip() != release()
