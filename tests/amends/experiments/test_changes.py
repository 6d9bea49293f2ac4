"""`compare`, `attack` and `tune` on scenarios whose validators change."""

import tomllib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import amends
from amends.api.attacking import findings_of
from amends.experiments.attack.shortening import with_heights
from amends.experiments.attack.teams import teams_of
from amends.experiments.encoding import decode, encode
from amends.reports.attack import method
from devnet.record.run import Run
from devnet.virtual.engines import run_on
from tests.amends.experiments.users import AtOnce
from tests.simulated import Unchanging, changes, fault, scenario, unequal

LINKS = {"delay": "20ms"}
TINY = {"trials": 2, "seeds": 1, "replay_heights": 0}
# With three, nobody can be taken. Only the fourth is always under a third.
GROWING = {"version": 2, "nodes": 3, "heights": 80, "change": changes((21, "node3", 1))}
SWAP = {
    "version": 2,
    "heights": 60,
    "network": LINKS,
    "change": changes((30, "node3", 0), (30, "node4", 1)),
    "fault": [fault("withhold", 3, 4)],
}


def attack(target, **keys):
    return amends.attack(target, **{"executor": AtOnce(), **TINY, **keys})


def compare(target, **keys):
    usual = {"policies": ["aptos"], "seeds": 1, "engine": "fast", "executor": AtOnce()}
    return amends.compare(target, **usual | keys)


def seconds(target, **keys):
    return amends.simulate(target, engine="fast", **keys).summary()["seconds"]


def test_a_slowdown_is_against_the_same_changes():
    """One validator with a quorum needs no link, so its chain is far quicker."""
    target = {**SWAP, "block_interval": "0ms", "change": changes((20, "node4", 100))}
    target["fault"] = [fault("late", 3, delay="30ms")]
    (entry,) = compare(target).summary()["policies"]
    calm = seconds({**target, "fault": []}, policy="aptos")
    assert entry["slowdown"] == pytest.approx(1 - calm / seconds(target, policy="aptos"), abs=1e-3)
    assert entry["slowdown"] > 0


def test_a_stored_run_keeps_its_changes():
    run = run_on("fast", scenario(heights=20, change=changes((9, "new", 2))), 1)
    stored = decode(encode(run), Run)
    assert stored.history.changes == run.history.changes != []
    assert stored.summary() == run.summary()


def test_a_journal_tells_scenarios_apart_by_their_changes(tmp_path):
    reused = []
    for at in (30, 30, 40):
        target = {**SWAP, "change": changes((at, "node3", 0), (at, "node4", 1))}
        compare(target, out=tmp_path, on_reuse=reused.append)
    assert reused == [0, 1, 0]


def test_a_variant_takes_the_changes():
    target = {**SWAP, "variant": [{"name": "mine", "policy": "aptos"}]}
    own, plain = compare(target, policies=["mine", "aptos"]).summary()["policies"]
    assert own["slowdown"] == plain["slowdown"] > 0


def test_a_policy_that_takes_no_changes_says_so_and_is_compared():
    with pytest.warns(amends.InputWarning, match="Unchanging has no method change_powers"):
        found = compare(SWAP, policies=["round-robin", Unchanging]).summary()["policies"]
    assert [each["failures"] for each in found] == [[], []]
    assert all(each["slowdown"] > 0.3 for each in found)


def test_a_policy_that_takes_no_changes_is_attacked_without_them():
    target = {**GROWING, "nodes": 4, "change": changes((21, "new", 1))}
    with pytest.warns(amends.InputWarning, match="has no method change_powers"):
        found = attack(target, policy=Unchanging)
    assert (found.summary()["team"], found.summary()["power_share"]) == (["node3"], 0.25)
    assert "change" not in tomllib.loads(found.scenario)


def test_an_attack_takes_a_newcomer_and_its_scenario_replays_it():
    found = attack(GROWING, policy="round-robin", replay_heights=24)
    summary = found.summary()
    assert summary["team"] == ["node3"]
    assert {each["power_share"] for each in summary["families"]} == {60 / 80 / 4}
    table = tomllib.loads(found.scenario)
    assert table["change"] == GROWING["change"]
    replayed, calm = (
        amends.simulate(each, engine=summary["engine"]).summary()["seconds"]
        for each in (table, {**table, "fault": []})
    )
    assert summary["slowdown"] == pytest.approx(1 - calm / replayed, abs=1e-3)


def test_a_team_that_joins_after_the_trials_is_refused_and_after_the_replay_is_not_replayed():
    with pytest.raises(amends.InputError, match="after the 20 heights of a trial; raise --search"):
        attack(GROWING, search_heights=20)
    assert attack(GROWING, replay_heights=20).summary()["replays"] == []


def test_short_trials_choose_a_team_for_the_whole_run_and_say_what_they_lacked():
    found = attack(SWAP, search_heights=20)
    assert found.summary()["team"] == ["node3", "node4"]
    assert "ended before 2 changes" in " ".join(method(findings_of(found)))


def test_a_shorter_run_lacks_later_newcomers_in_its_faults_too():
    faults = (
        fault("withhold", 3, 4),
        fault("crash", 4),
        fault("censor", 0, victims=["node4"]),
        fault("censor", 1, victims=["node2", "node4"]),
        {"kind": "outages", "down": {"node2": "1s for 1s", "node4": "2s for 1s"}},
    )
    whole = scenario(*faults, change=changes((10, "node0", 2), (11, "node4", 1)))
    kept = (
        fault("withhold", 3),
        fault("censor", 1, victims=["node2"]),
        {"kind": "outages", "down": {"node2": "1s for 1s"}},
    )
    assert with_heights(whole, 10) == scenario(*kept, heights=10, change=changes((10, "node0", 2)))


@settings(max_examples=40)
@given(
    st.lists(st.integers(5, 9), min_size=6, max_size=8),
    st.dictionaries(st.integers(1, 10), st.sampled_from([0, 1, 3, 12, 30]), max_size=4),
)
def test_each_team_is_under_a_third_at_every_height_and_has_no_room_left(first, later):
    steps = [(10 + 5 * n, f"node{n}", power) for n, power in later.items() if power or n < 6]
    target = scenario(
        fault("crash", 0), heights=70, validator=unequal(*first), change=changes(*steps)
    )
    held = {f"node{index}": power for index, power in enumerate(first)}
    sets = [held, *[held := held | {name: power} for _, name, power in sorted(steps)]]

    def is_tolerated(names):
        return all(3 * sum(own.get(n, 0) for n in names) < sum(own.values()) for own in sets)

    assume(is_tolerated({"node0"}))
    for team in teams_of(target):
        faulty = {"node0", *team}
        assert is_tolerated(faulty)
        assert not any(is_tolerated({*faulty, other}) for other in held.keys() - faulty)


def test_a_fault_that_ends_before_a_change_is_counted_by_the_powers_of_its_time():
    steps = changes((50, "node0", 4))
    early, late = (
        scenario(fault("crash", 0, until=until), nodes=7, heights=99, change=steps)
        for until in (20, 60)
    )
    assert ("node6",) in teams_of(early)
    with pytest.raises(amends.InputError, match=r"own faults are on at 40\.0%"):
        teams_of(late)


@pytest.mark.filterwarnings("ignore::amends.checking.InputWarning")
def test_tuning_gives_the_figures_of_a_comparison():
    keys = {"policy": "aptos", "trials": 2, "seeds": 1, "tuning_seeds": 1, "executor": AtOnce()}
    found = amends.tune(SWAP, **keys).summary()
    (entry,) = compare(SWAP).summary()["policies"]
    assert found["refused_trials"] == 0
    assert found["present"]["slowdown"] == pytest.approx(entry["slowdown"])
