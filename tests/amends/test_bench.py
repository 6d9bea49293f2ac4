"""That the benchmark runs and counts right. How fast anything is, no test judges."""

import json

import pytest

from amends.bench.figure import figure
from amends.bench.floor import Primitives
from tests.processes import amends


def test_the_floor_of_four_nodes():
    assert Primitives(0.038, 0.121, 0.540).floor_ms(4) == pytest.approx(1.463)


def test_a_missed_target_is_reported_as_missed_even_where_it_rounds_to_the_target():
    assert figure("x", 2.501, "", at_most=2.5).met is False
    assert figure("x", 10_000, "", at_least=10_000).met is True


@pytest.mark.processes
def test_a_quick_run_measures_and_leaves_nothing(tmp_path):
    printed = amends(
        "bench", "--quick", "--only", "cpu,transactions", "--json", cwd=tmp_path
    ).stdout
    figures = {each["name"]: each for each in json.loads(printed)["figures"]}
    assert figures["Floor, 4 nodes"]["value"] > 0
    assert "Commit latency at half of that, p99" in figures
    assert {each["met"] for each in figures.values()} == {None}
    assert list(tmp_path.iterdir()) == []
