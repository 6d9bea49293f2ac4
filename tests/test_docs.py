"""The docs' code runs, and their names and links exist."""

import re

import msgspec
import pytest

import amends
import consensus.reputation
from amends.cli.main import build_app
from consensus.reputation import Settings
from devnet.faults.kinds import KINDS
from node.api.openapi import ROUTES
from tests.chains import Forge
from tests.processes import ROOT
from tests.simulated import parse_scenario

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            text = path.read_text().lower().replace("`", "").replace("-", " ")
            assert f"## {anchor.replace('-', ' ')}\n" in text


def test_the_examples_are_the_tested_files():
    assert (ROOT / "examples/three_strikes.py").read_text() in blocks("custom-policies", "python")
    assert (ROOT / "examples/opportunist.py").read_text() in blocks("adversaries", "python")
    assert (ROOT / "examples/opportunist.toml").read_text() in blocks("adversaries", "toml")
    assert (ROOT / "examples/counter.py").read_text() in blocks("applications", "python")


def test_the_library_example_runs_and_the_scenario_example_loads():
    names = {}
    exec(blocks("custom-policies", "python")[0], names)
    assert len(names["standings"]) == 7
    assert parse_scenario(blocks("scenarios", "toml")[0], "docs").check() == []


@pytest.mark.processes
def test_the_python_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python", "python")), {})
    assert (tmp_path / "results" / "report.html").exists()


def test_every_key_of_the_genesis_file_is_documented():
    genesis = msgspec.to_builtins(Forge().genesis)
    keys = [*genesis, *(f"validators[].{key}" for key in genesis["validators"][0])]
    tables = {key for key, value in genesis.items() if isinstance(value, dict)} - {"reputation"}
    keys += [f"{table}.{key}" for table in tables for key in genesis[table]]
    rows = dict(re.findall(r"^\| `(\S+)` \|(.*?)\|", text_of("genesis"), re.MULTILINE))
    assert sorted(rows) == sorted(keys)
    for key, default in genesis["timing"].items():
        assert int(rows[f"timing.{key}"]) == default


def test_every_public_name_is_documented():
    everything = "".join(page.read_text() for page in PAGES)
    classes = (amends.Devnet, amends.Run, amends.Comparison)
    members = [name for each in classes for name in vars(each) if not name.startswith("_")]
    for text, names in (
        (text_of("faults"), [f"`{kind}`" for kind in KINDS]),
        (text_of("reputation"), [f"`{key}" for key in Settings.__struct_fields__]),
        (text_of("custom-policies"), [f"`{name}" for name in consensus.reputation.__all__]),
        (text_of("python"), [f"`{name}" for name in (*amends.__all__, *members)]),
        (
            text_of("adversaries"),
            [f"`{name}" for name in vars(amends.Controlled) if name[0] != "_"],
        ),
        (text_of("api"), [route.path for route in ROUTES]),
    ):
        assert [name for name in names if name not in text] == []
    for command in build_app().registered_commands:
        assert re.search(f"(amends |`){command.callback.__name__}", everything)
