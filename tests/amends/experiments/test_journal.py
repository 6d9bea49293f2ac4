import pytest

from amends.api.comparing import compare
from amends.checking import InputWarning
from amends.experiments import runner
from amends.experiments.encoding import decode, encode
from amends.experiments.journal import JOURNAL_NAME, open_journal
from amends.inputs import read_inputs
from consensus.errors import InputError
from devnet.record.run import Run
from devnet.virtual.simulator.simulation import simulate
from examples.three_strikes import ThreeStrikes
from node.applications import KeyValueStore
from tests.amends.experiments.users import SHORT, AtOnce, lay_out, reports_in
from tests.processes import amends


def new_runs(out, scenario=SHORT, **arguments):
    executor = AtOnce()
    arguments = {"policies": ["adaptive", ThreeStrikes], "seeds": 2, **arguments}
    compare(scenario, executor=executor, out=out, **arguments)
    return executor.submitted


def test_a_stored_run_is_the_run():
    run = simulate(read_inputs(SHORT).scenario, 1)
    stored = decode(encode(run), Run)
    assert run.history.exclusions
    assert vars(stored.history) == vars(run.history)
    assert vars(stored) | {"history": None} == vars(run) | {"history": None}


def test_an_interrupted_comparison_goes_on_to_the_same_files(tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        new_runs(tmp_path / "resumed", on_progress=interrupt)
    assert (new_runs(tmp_path / "resumed"), new_runs(tmp_path / "whole")) == (1, 4)
    assert reports_in(tmp_path / "resumed") == reports_in(tmp_path / "whole")


def test_only_what_has_changed_is_run_again(tmp_path, monkeypatch):
    assert [new_runs(tmp_path), new_runs(tmp_path), new_runs(tmp_path, seeds=3)] == [4, 0, 2]
    assert new_runs(tmp_path, {**SHORT, "topology": "MESH".lower()}) == 0
    assert new_runs(tmp_path, {**SHORT, "heights": 11}) == 4
    assert new_runs(tmp_path, settings={"window": 6}) == 4
    monkeypatch.setattr(ThreeStrikes, "save", lambda self: (self.streaks, self.out))
    assert new_runs(tmp_path) == 2
    monkeypatch.setattr(runner, "release", lambda: "another")
    assert new_runs(tmp_path) == 4


def test_an_application_travels_and_counts_too(tmp_path):
    def with_app(verdict):
        class Picky(KeyValueStore):
            def check(self, transaction):
                return verdict

        return new_runs(tmp_path, {"heights": 1, "app": Picky})

    assert [with_app("no"), with_app("no"), with_app("never")] == [4, 0, 4]


def test_an_adversarys_code_and_options_count_too(tmp_path):
    def reused():
        line = ["compare", "enemy.toml", "--policies", "aptos", "--seeds", 1, "--out", "out"]
        return "Reused" in amends(*line, cwd=tmp_path).stderr

    lay_out(tmp_path)
    assert [reused(), reused()] == [False, True]
    for name, old, new in (("enemy.toml", "0.7", "0.8"), ("enemy.py", "else None", "else 50")):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert not reused()


def test_the_command_says_what_it_reused_and_notices_an_edit(tmp_path):
    def told():
        line = "compare short.toml --policies aptos,mine:Strict --seeds 1 --out out"
        return amends(*line.split(), cwd=tmp_path).stderr

    lay_out(tmp_path)
    assert [told(), told()] == ["", "Reused 2 runs from the journal.\n"]
    lay_out(tmp_path, {"parts/late.py": "EXTRA = 10"})
    assert told() == "Reused 1 run from the journal.\n"


@pytest.mark.parametrize(("kept_bytes", "lost_runs"), [(-1, 1), (-40, 1), (9, 4), (0, 4)])
def test_a_torn_line_costs_only_its_run(tmp_path, kept_bytes, lost_runs):
    new_runs(tmp_path)
    journal, expected = tmp_path / JOURNAL_NAME, reports_in(tmp_path)
    journal.write_bytes(journal.read_bytes()[:kept_bytes])
    assert [new_runs(tmp_path), new_runs(tmp_path)] == [lost_runs, 0]
    assert reports_in(tmp_path) == expected


@pytest.mark.parametrize("damage", [b'"result":[[77', b"\xff\0"])
def test_a_damaged_line_is_not_believed(tmp_path, damage):
    new_runs(tmp_path)
    journal, expected = tmp_path / JOURNAL_NAME, reports_in(tmp_path)
    journal.write_bytes(journal.read_bytes().replace(b'"result":[[', damage, 1))
    with pytest.warns(InputWarning, match="damaged"):
        assert new_runs(tmp_path) == 1
    assert reports_in(tmp_path) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"my own notes", "no journal"),
        (b'{"version": 1}\n', "no journal"),
        (b"\x80\x04\xff\n", "no journal"),
        (b'{"format": "amends journal", "version": 2}\n', "upgrade Amends"),
    ],
)
def test_a_foreign_file_is_refused_and_left_alone(tmp_path, content, cause):
    (tmp_path / JOURNAL_NAME).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        new_runs(tmp_path)
    assert (tmp_path / JOURNAL_NAME).read_bytes() == content


def test_a_folder_takes_one_experiment_at_a_time(tmp_path):
    with open_journal(tmp_path), pytest.raises(InputError, match="another experiment"):
        new_runs(tmp_path)
    assert new_runs(tmp_path) == 4
