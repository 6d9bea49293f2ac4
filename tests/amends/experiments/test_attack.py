"""`amends attack`, from its teams to its report."""

import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import amends
from amends.experiments.attack.gauge import Gauge
from amends.experiments.attack.plans import Plan
from amends.experiments.attack.polishing import quickened, simplified
from amends.experiments.attack.teams import teams_of
from amends.experiments.runner import open_runner
from amends.reports.attack_words import deeds, punishment
from examples.three_strikes import ThreeStrikes
from tests.amends.experiments.users import AtOnce
from tests.simulated import fault, scenario, unequal

LINKS = {"delay": "20ms"}
FOUR = {"version": 2, "heights": 60, "network": LINKS}
TINY = {"trials": 2, "seeds": 1, "replay_heights": 0}
NODE3 = ("node3",)


def attack(target=FOUR, **keys):
    return amends.attack(target, **{"executor": AtOnce(), **TINY, **keys})


@pytest.fixture
def gauge():
    with open_runner(executor=AtOnce()) as runner:
        yield Gauge(runner)


def test_it_finds_and_says_what_adaptive_overlooks():
    found = attack(policy="adaptive", heights=450, trials=6).summary()
    said = {each["family"]: each["description"] for each in found["families"]}
    assert "at the last moment" in said["lateness"]
    assert "and so halves it. It goes unpunished: the team is never out" in said["lateness"]
    assert said["skips"].startswith("Each skips one turn in 11. ")
    assert "goes unpunished but for brief spells" in said["skips"]
    assert found["slowdown"] > 0.45


def test_its_scenario_replays_its_figures_against_the_scenarios_own_faults():
    target = {**FOUR, "nodes": 5, "policy": "aptos", "fault": [fault("flaky", 0)]}
    found = attack(target)
    replayed, calm = (
        amends.simulate(each, engine="fast").summary()
        for each in (tomllib.loads(found.scenario), target)
    )
    summary = found.summary()
    assert summary["team"] == ["node4"]
    assert summary["slowdown"] == pytest.approx(1 - calm["seconds"] / replayed["seconds"])
    assert summary["faulty_share"] == replayed["validators"][4]["blocks"] / 60


def test_a_reacting_attack_that_is_worst_is_the_result_after_a_longer_run():
    found = attack(policy="adaptive", heights=40, replay_heights=8).summary()
    kinds = [(each["faults"][0]["kind"], each["heights"]) for each in found["replays"]]
    assert kinds[:5] == [
        (kind, 8) for kind in ("patient", "stall-sync", "hidden-lock", "nil-timing", "starve-next")
    ]
    assert kinds[5:] == [("patient", 32), (found["faults"][0]["kind"], 32)]
    assert (found["engine"], found["heights"]) == ("full", 32)
    assert found["slowdown"] > found["replays"][5]["slowdown"]
    assert found["scenario"].startswith("# Replay with: amends sim attack.toml\n")


def test_it_frames_under_a_notebooks_policy_that_trusts_the_last_block():
    class Hasty(ThreeStrikes):
        def observe(self, block):
            everyone = range(len(self.out))
            self.out = [block.height > 1 and each not in block.voters for each in everyone]

    found = attack(policy=Hasty, goal="frame")
    assert found.summary()["honest_excluded_share"] > 0.05
    assert [each["kind"] for each in found.summary()["faults"]] == ["censor"]
    assert "keeps honest validators out" in repr(found)


def test_it_captures_turns_where_it_can_and_says_so_where_it_cannot():
    keys = {"goal": "capture", "heights": 100}
    soft = attack({**FOUR, "validator": unequal(10, 10, 10, 1, 1, 1, 1)}, policy="paper", **keys)
    assert soft.summary()["faulty_share"] > 1.5 * soft.summary()["power_share"]
    assert "No attack" not in soft._repr_html_()
    assert (
        "No attack on round-robin was found" in attack(policy="round-robin", **keys)._repr_html_()
    )


def test_a_seed_decides_the_search_and_a_second_run_resumes(tmp_path):
    keys = {"heights": 8, "trials": 33, "policy": "round-robin"}
    progress, workers = [], AtOnce()
    first = attack(out=tmp_path, on_progress=lambda *pair: progress.append(pair), **keys)
    again = attack(out=tmp_path, executor=workers, **keys)
    assert again.summary() == first.summary() == json.loads((tmp_path / "summary.json").read_text())
    assert workers.submitted <= 1  # the roll call
    assert progress == sorted(progress)
    assert progress[-1][0] == progress[-1][1] > progress[-2][0]


def test_the_command_writes_a_scenario_that_sim_replays(command):
    Path("<i>.toml").write_text("heights = 20")
    flags = "--policy aptos --set proposer_window=5 --trials 1 --seeds 1 --replay-heights 0"
    printed = command(f"attack <i>.toml {flags} --out found").out
    assert "The worst attack found on aptos takes node3 (25.0% of the power)" in printed
    assert "The replay on the full simulator was left out" in printed
    assert "20 heights may overstate" in printed
    assert "<h1>&lt;i&gt;</h1>" in Path("found/report.html").read_text()
    assert "proposer_window = 5" in Path("found/attack.toml").read_text()
    replayed = command("sim found/attack.toml --json")
    assert json.loads(replayed.out)["lost_ms"]["late_blocks"] > 1000
    assert replayed.err == ""


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": {**FOUR, "nodes": 3}}, "an attacker can take none; give at least 4"),
        ({"target": {**FOUR, "fault": [fault("late", 0, 1)]}}, "own faults are on at 50.0%"),
        ({"target": {**FOUR, "topology": "ring"}}, "not model the topology ring; an attack needs"),
        ({"target": {**FOUR, "fault": [fault("slow", 0, 1, delay="1m")]}}, "with no attacker"),
        ({"goal": "slower"}, "unknown goal 'slower'; did you mean slow"),
        ({"policy": "aptso"}, "did you mean aptos"),
        ({"trials": 0}, "trials"),
        ({"replay_heights": -1}, "replay_heights"),
    ],
)
def test_what_cannot_be_done_is_refused(keys, message):
    with pytest.raises(amends.InputError, match=message):
        attack(**keys)


@settings(max_examples=40)
@given(st.lists(st.integers(1, 50), min_size=4, max_size=12), st.booleans())
def test_each_team_is_under_a_third_with_the_faulty_and_has_no_room_left(powers, has_crash):
    crashed = {powers.index(min(powers))} if has_crash else set()
    target = scenario(*(fault("crash", each) for each in crashed), validator=unequal(*powers))
    for team in teams_of(target):
        faulty = crashed | {target.names.index(name) for name in team}
        held = sum(powers[each] for each in faulty)
        others = [power for each, power in enumerate(powers) if each not in faulty]
        assert 3 * held < sum(powers) <= 3 * (held + min(others))


def test_a_stall_counts_as_the_whole_rate(gauge):
    plan = Plan(team=("node2", "node3"), precommit="none")
    target = scenario(policy="round-robin", network=LINKS, heights=8)
    (measured,) = gauge.measure(target, [plan], [1])
    assert measured.mean.slowdown == 1
    assert "no block came" in measured.failure


def test_what_is_punished_is_said_to_be(gauge):
    target = scenario(policy="aptos", network=LINKS, heights=100)
    (measured,) = gauge.measure(target, [Plan(team=NODE3, strikes=("skip",))], [1, 2])
    assert deeds(measured.plan) == "skips every turn"
    assert punishment(measured).startswith("is punished: the team is out ")


def test_polishing_drops_idle_parts_and_finds_the_edge():
    def score(plans):
        return [("skip" in each.strikes and each.every >= 37) / each.every for each in plans]

    idle = {"own": "none", "censored": ("node0",), "precommit": "nil", "rest": 9, "foresight": 9}
    ornate = Plan(team=NODE3, strikes=("last@due", "skip"), otherwise="5ms", every=64, **idle)
    polished = quickened(simplified({"combined": ornate}, score), score)
    assert polished == {"combined": Plan(team=NODE3, strikes=("skip",), every=37)}
