"""The rows of a comparison, and its measures."""

import csv
from statistics import fmean

import pytest

import amends
from amends.api.results import entries_of
from amends.experiments import slowdown
from examples.three_strikes import ThreeStrikes
from tests.amends.experiments.users import SHORT, AtOnce
from tests.simulated import unequal

TUNED = {"name": "tuned", "policy": "aptos", "reputation": {"failure_threshold": 0.05}}
NARROW = {"name": "narrow", "reputation": {"window": 6}}


def compare(scenario, *variants, **arguments):
    arguments = {"seeds": 1, "executor": AtOnce(), **arguments}
    return amends.compare({**scenario, "variant": list(variants)}, **arguments)


def scenarios(*variants, scenario=SHORT, **arguments):
    entries = entries_of(compare(scenario, *variants, **arguments))
    return {entry.name: entry.contender.scenario for entry in entries}


def test_variants_are_the_rows_and_are_laid_over_the_scenario():
    base = {**SHORT, "reputation": {"alpha": 3}, "timeouts": {"prevote": "70ms"}}
    hasty = {"name": "hasty", "block_interval": "0ms", "timeouts": {"propose": "90ms"}}
    narrow, hasty = scenarios(NARROW, hasty, scenario=base).values()
    assert (narrow.policy, narrow.reputation.alpha, narrow.reputation.window) == ("adaptive", 3, 6)
    timing = hasty.timing()
    assert (timing.block_interval_ms, timing.propose_timeout_ms) == (0, 90)
    assert (timing.prevote_timeout_ms, hasty.reputation.window) == (70, 12)


def test_policies_choose_among_variants_and_policies():
    rows = scenarios(TUNED, NARROW, policies="cosmos,tuned")
    assert {name: own.policy for name, own in rows.items()} == {
        "cosmos": "cosmos",
        "tuned": "aptos",
    }
    with pytest.raises(amends.InputError, match="did you mean tuned"):
        compare(SHORT, TUNED, policies="tunde")


def test_a_given_setting_or_a_sweep_beats_a_variants_with_a_warning():
    with pytest.warns(amends.InputWarning, match="'narrow' sets window, but"):
        assert scenarios(NARROW, settings={"window": 9})["narrow"].reputation.window == 9
    with pytest.warns(amends.InputWarning, match="'narrow' sets window, but"):
        swept = scenarios(NARROW, sweep={"window": [7, 8]})
    windows = {name: own.reputation.window for name, own in swept.items()}
    assert windows == {"narrow window=7": 7, "narrow window=8": 8}


def test_a_variants_policy_may_be_a_class():
    own, plain = (
        compare(SHORT, {"name": "mine", "policy": ThreeStrikes}),
        compare(SHORT, policies=ThreeStrikes),
    )
    assert own.rows() == [row | {"name": "mine"} for row in plain.rows()]


def test_a_name_may_have_any_spaces_and_emoji():
    name = "50\u00a0ms \U0001f468\u200d\U0001f4bb"
    assert list(scenarios({"name": name})) == [name]


def test_a_single_run_ignores_variants():
    run = amends.simulate({**SHORT, "variant": [TUNED]})
    assert run.summary() == amends.simulate(SHORT).summary()


@pytest.mark.parametrize(
    ("variant", "cause"),
    [
        (TUNED, "two variants are called 'tuned'"),
        ({"policy": "aptos"}, "variant 2: the key 'name' is missing"),
        ({"name": " "}, "variant 2: the name ' ' cannot head a row"),
        ({"name": "a\x1b[2J"}, "printable"),
        ({"name": "a" * 81}, "1 to 80"),
        ({"name": "a", "policy": "aptoss"}, "variant 'a': .*did you mean aptos"),
        ({"name": "a", "policy": 7}, "a variant's policy is 7"),
        ({"name": "a", "reputation": {"alfa": 2}}, "variant 2: .*did you mean alpha"),
        ({"name": "a", "reputation": {"window": 0}}, "variant 2: .*window is 0"),
        ({"name": "a", "reputation": {"beta": 0.1}}, "variant 'a': a flawless validator"),
        ({"name": "a", "block_interval": ""}, "variant 2: .*block_interval"),
        ({"name": "a", "timeouts": {"propos": "1s"}}, "variant 2: .*did you mean propose"),
    ],
)
def test_a_bad_variant_is_named_before_any_run(variant, cause):
    unused = AtOnce()
    with pytest.raises(amends.InputError, match=cause):
        compare(SHORT, TUNED, variant, executor=unused)
    assert unused.submitted == 0


@pytest.mark.parametrize(
    ("keys", "engine", "cause"),
    [({}, "fats", "did you mean fast"), ({"topology": "ring"}, "fast", "does not model")],
)
def test_the_engine_is_checked_before_any_run(keys, engine, cause):
    unused = AtOnce()
    with pytest.raises(amends.InputError, match=cause):
        compare(SHORT | keys, engine=engine, executor=unused)
    assert unused.submitted == 0


@pytest.mark.parametrize("engine", ["full", "fast"])
def test_an_entry_has_the_means_of_its_runs(engine):
    loaded = {**SHORT, "load": {"rate": 30}}
    runs = [amends.simulate(loaded, seed=seed, engine=engine).summary() for seed in (1, 2)]
    summary = compare(loaded, policies="adaptive", seeds=2, engine=engine).summary()
    (entry,) = summary["policies"]
    assert (entry["name"], summary["engine"]) == ("adaptive", engine)
    assert summary["release"] == runs[0]["release"]
    assert entry["failed_rounds"] == fmean(run["failed_rounds"] for run in runs)
    for group in ("block_time_ms", "latency_ms", "transactions"):
        figures = {key: [run[group][key] for run in runs] for key in runs[0][group]}
        assert entry[group] == {key: fmean(both) for key, both in figures.items()}
        assert {key: each["max"] for key, each in entry["spread"][group].items()} == {
            key: max(both) for key, both in figures.items()
        }


@pytest.mark.parametrize(
    "keys",
    [
        {"network": {"delay": "120ms"}},
        {"network": {"delay": "120ms", "jitter": "60ms"}},
        {"network": {"delay": "120ms"}, "validator": unequal(3, 3, 3, 1)},
        {"network": {"delay": "120ms"}, "topology": "ring"},
    ],
)
def test_slowdown_is_against_the_same_policy_and_seed_with_no_fault(keys):
    for row in compare(SHORT | keys, policies="paper,aptos", seeds=2).rows():
        twin = amends.simulate({"heights": 12, **keys}, policy=row["policy"], seed=row["seed"])
        twin_rate = 12 / twin.summary()["seconds"]
        assert row["slowdown"] == pytest.approx(1 - row["blocks_per_second"] / twin_rate)
        assert row["slowdown"] > 0


def test_twins_that_would_tell_nothing_new_are_not_run(monkeypatch):
    twins, run_on = [], slowdown.run_on
    monkeypatch.setattr(slowdown, "run_on", lambda *job: twins.append(job[1]) or run_on(*job))
    slowdown._rate_of_equals.cache_clear()
    (entry,) = compare({"heights": 5}, policies="aptos").summary()["policies"]
    assert (entry["slowdown"], "latency_ms" in entry, twins) == (0, False, [])
    compare(SHORT | {"load": {"rate": 5}}, seeds=2)
    assert [(twin.faults, twin.load) for twin in twins] == [((), None)]


def test_runs_csv_keeps_its_first_columns_and_holds_no_formula(tmp_path):
    result = compare({"heights": 3}, {"name": " =1+1"}, {"name": r"_$\nonsense{$"}, out=tmp_path)
    header, row, _ = csv.reader((tmp_path / "runs.csv").read_text().splitlines())
    assert ",".join(header).startswith(
        "policy,setting,seed,wasted_rounds,blocks_per_second,honest_excluded_share,fairness,"
    )
    assert row[header.index("name")] == "' =1+1"
    assert result._repr_png_().startswith(b"\x89PNG")
