import shlex
import tomllib
import warnings
from decimal import Decimal
from typing import ClassVar

import pytest
from hypothesis import given
from hypothesis import strategies as st

import amends
from amends.api.tuning import findings_of
from amends.api.tuning_plan import read_plan
from amends.experiments.runner import open_runner
from amends.experiments.tuning import frontier, judging
from amends.experiments.tuning.plan import Point
from amends.inputs import OwnCode, read_inputs
from amends.reports.frontier import pastes
from amends.reports.pictures import frontier_picture
from devnet.scenario.blueprint import parse_assignments
from examples.three_strikes import ThreeStrikes
from tests.amends.experiments.users import AtOnce
from tests.simulated import fault

pytestmark = pytest.mark.filterwarnings("ignore::amends.InputWarning")

ATTACKED = {"heights": 30, "fault": [fault("withhold", 3)]}
FLAKY = {"heights": 30, "fault": [fault("flaky", 0, 1, 2, 3, probability=0.1)]}
PATIENT = {"heights": 30, "fault": [fault("patient", 3, foresight=6)]}
FIGURES = ("slowdown", "honest_excluded_share")


class Odd(ThreeStrikes):
    RANGES: ClassVar = {
        "options.strikes": "1..3",
        "options.decay": "0.00001..0.5:log",
        "options.a mood": 'it\'s,<b>"x"',
        "threshold": "0.000001..0.00005",
    }


def tune(scenarios=(ATTACKED, FLAKY), **given):
    usual = {"policy": ThreeStrikes, "trials": 6, "seeds": 2, "tuning_seeds": 1}
    return amends.tune(scenarios, **{**usual, "executor": AtOnce(), **given})


def point(slowdown, share, failure=None):
    return Point(
        slowdown=slowdown,
        honest_excluded_share=share,
        settings={"at": (slowdown, share)},
        is_present=False,
        scenarios=[],
        failure=failure,
        warnings=[],
    )


@pytest.fixture
def runs(monkeypatch):
    """Each scenario and seed that is simulated."""
    seen, run_on = [], judging.run_on

    def noting(engine, scenario, seed):
        seen.append((scenario, seed))
        return run_on(engine, scenario, seed)

    monkeypatch.setattr(judging, "run_on", noting)
    return seen


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.sampled_from([None, "stall"]))))
def test_the_frontier_is_what_nothing_beats(figures):
    points = [point(*each) for each in figures]
    sound = {each.losses for each in points if not each.failure}
    best = [a for a in sound if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in sound)]
    assert [points[index].losses for index in frontier.undominated(points)] == sorted(best)


def test_a_long_frontier_is_thinned_and_a_short_one_gets_its_runners_up():
    thinned = frontier._finalists([point(n, 99 - n) for n in range(100)])
    assert (len(set(thinned)), thinned[0], thinned[-1]) == (frontier.MOST_FINALISTS, 0, 99)
    twice = [point(n // 2, n // 2) for n in range(40)]
    assert frontier._finalists(twice) == list(range(0, 2 * frontier.FEWEST_FINALISTS, 2))


@pytest.mark.parametrize("more", [{}, {"network": {"jitter": "5ms"}, "load": {"rate": 20}}])
def test_compare_gives_the_same_figures_from_the_pasted_settings(more):
    scenarios = [{**each, **more, "reputation": {"window": 7}} for each in (ATTACKED, FLAKY)]
    tuning = tune(scenarios, policy=Odd, trials=5, settings={"options": {"successes": 9}})
    changed = [each for each in tuning.summary()["frontier"] if not each["is_present"]]
    assert changed
    for found, paste in zip(changed, pastes(findings_of(tuning)), strict=True):
        table = tomllib.loads(paste.toml)["reputation"]
        flags = parse_assignments(shlex.split(paste.flags)[1::2])
        settings = read_inputs({**ATTACKED, "reputation": table}).scenario.reputation
        assert read_inputs(ATTACKED, settings=flags).scenario.reputation == settings
        assert table == found["settings"]
        assert (settings.window, settings.options["successes"]) == (7, 9)
        assert 0 < Decimal(settings.options["decay"]) <= Decimal("0.5")
        compared = [
            amends.compare(
                each, policies=Odd, settings=flags, seeds=2, engine="fast", executor=AtOnce()
            ).summary()["policies"][0]
            for each in scenarios
        ]
        for name in FIGURES:
            assert [each[name] for each in found["scenarios"]] == [each[name] for each in compared]
            assert found[name] == max(each[name] for each in compared)


def test_it_finds_the_trade_and_checks_it_on_other_seeds(runs):
    progress, reused = [], []
    found = tune(
        trials=10,
        ranges={"options.strikes": "1..2"},
        on_progress=lambda *now: progress.append(now),
        on_reuse=reused.append,
    ).summary()
    fastest, *_, kindest = found["frontier"]
    assert fastest["slowdown"] < found["present"]["slowdown"]
    assert fastest["honest_excluded_share"] > kindest["honest_excluded_share"]
    assert fastest["settings"]["options"]["strikes"] == 1
    assert found["dropped"]
    for each in found["dropped"]:
        assert any(all(kept[n] <= each[n] for n in FIGURES) for kept in found["frontier"])
    seeds = [seed for scenario, seed in runs if scenario.faults]
    assert list(dict.fromkeys(seeds)) == [*found["tuning_seeds"], 1, 2]
    assert len(runs) == len(set(map(repr, runs))) == len(seeds) + 1  # one twin serves all
    assert [done for done, _ in progress] == list(range(1, progress[-1][1] + 1))
    assert reused == [0]


def test_an_interrupted_tuning_and_a_smaller_one_are_gone_on_from(tmp_path, monkeypatch):
    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(amends.Tuning, "write", lambda *_: None)  # drawing is slow
    whole, rest = AtOnce(), AtOnce()
    expected = tune(ATTACKED, trials=12, executor=whole).summary()
    with pytest.raises(KeyboardInterrupt):
        tune(ATTACKED, out=tmp_path, on_progress=interrupt)
    tune(ATTACKED, out=tmp_path)
    assert tune(ATTACKED, trials=12, executor=rest, out=tmp_path).summary() == expected
    assert rest.submitted < whole.submitted - 6
    assert tune(ATTACKED, trials=1, seed=2).summary()["tuning_seeds"] != expected["tuning_seeds"]


def test_refused_settings_are_passed_over():
    ranges = {"beta": "0.1,0.2"}
    with pytest.warns(amends.InputWarning, match="all other settings were refused.*flawless"):
        found = tune(ATTACKED, policy="paper", settings={"threshold": 0.5}, ranges=ranges).summary()
    assert (found["refused_trials"], found["frontier"]) == (5, [found["present"]])


def test_settings_that_fail_a_run_are_no_point_however_well_it_began():
    class Brittle(ThreeStrikes):
        RANGES: ClassVar = {"options.strikes": "1,9"}

        def observe(self, block):
            super().observe(block)
            self.is_broken = self.limit == 1 and block.height > 27

        def order(self, height, draws):
            return [0, 0, 0, 0] if vars(self).get("is_broken") else super().order(height, draws)

    found = tune(ATTACKED, policy=Brittle).summary()
    assert found["failed_trials"] > 0 and found["failure"] is None
    assert {"options": {"strikes": 1}} not in [each["settings"] for each in found["frontier"]]


def test_a_policy_that_raises_is_told_with_which_settings():
    class Careless(ThreeStrikes):
        def observe(self, block):
            assert block.height < 20 or self.limit == 3

    with pytest.raises(amends.UserCodeError, match=r"with the settings .*'strikes'.*mend it at"):
        tune(ATTACKED, policy=Careless)


@pytest.mark.parametrize(
    ("scenarios", "expected"),
    [
        ([PATIENT, FLAKY], []),
        ([PATIENT, ATTACKED, FLAKY], []),
        ([ATTACKED, FLAKY], ["(withhold) keep a fixed cadence"]),
        ([{"heights": 9, "fault": [fault("patient", 3, every=3)]}, FLAKY], ["fixed cadence"]),
        ([PATIENT], ["no scenario troubles an honest"]),
        ([{"heights": 9}], ["every slowdown is 0", "no scenario troubles an honest"]),
        ([FLAKY, {"heights": 9, "fault": [fault("flaky", 0)]}], ["do not count as honest"]),
    ],
)
def test_scenarios_that_would_mislead_get_a_warning(scenarios, expected):
    given = read_plan(scenarios, OwnCode(), policy="aptos").warnings
    assert all(part in text for part, text in zip(expected, given, strict=True))


def test_figures_that_no_trial_moves_get_a_warning():
    held = {"options": {"strikes": 3, "successes": 5}}
    with warnings.catch_warnings(record=True, action="always") as given:
        found = tune([PATIENT, FLAKY], settings=held, ranges={"options.idle": "1..9"}, trials=2)
    slowdown, share = (str(each.message) for each in given)
    assert "the same slowdown" in slowdown and "out equally long" in share
    assert [each["is_present"] for each in found.summary()["frontier"]] == [True]


def test_a_scenario_that_the_fast_engine_lacks_runs_on_the_full_one():
    ring = {**ATTACKED, "topology": "ring"}
    with pytest.warns(amends.InputWarning, match="scenario 2: .*topology ring, so it runs on the"):
        plan = read_plan([ATTACKED, ring], OwnCode(), heights=7)
    assert [(each.engine, each.scenario.heights) for each in plan.cases] == [
        ("fast", 7),
        ("full", 7),
    ]


def test_a_study_can_draw_several_policies_and_one_with_no_settings():
    with open_runner(executor=AtOnce()) as runner:
        plans = [
            read_plan([ATTACKED], OwnCode(), policy=policy, trials=3, seeds=1, tuning_seeds=1)
            for policy in ("hammerhead", "round-robin")
        ]
        tuned, fixed = (frontier.find_frontier(plan, runner) for plan in plans)
    assert (fixed.trials, fixed.frontier) == (1, [fixed.present])
    assert frontier_picture({"both": [tuned, fixed], "one": [tuned]}).startswith(b"\x89PNG")


def test_a_notebook_shows_it_and_text_stays_text():
    tuning = tune(policy=Odd, trials=2, ranges={"options.<i>": "<b>,<u>"})
    page = tuning._repr_html_()
    assert "data:image/png" in page and "options.&lt;i&gt;" in page and "<i>" not in page
    assert "on the frontier" in repr(tuning)
    assert [row["slowdown"] for row in tuning.rows()] == [
        each["slowdown"] for each in tuning.summary()["frontier"]
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"scenarios": []}, "give 1 to 100"),
        ({"trials": 0}, "trials is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"heights": "9"}, "heights is '9'"),
        ({"ranges": ["credit"]}, "give a dict"),
        ({"policy": lambda *given: ThreeStrikes(*given)}, "no ranges to tune; give it RANGES"),
        ({"scenarios": [ATTACKED, {**FLAKY, "reputation": {"alpha": 3}}]}, "differ in .* alpha"),
        ({"scenarios": [ATTACKED, "paper"], "policy": None}, "choose one with --policy"),
    ],
)
def test_bad_arguments(given, message):
    with pytest.raises(amends.InputError, match=message):
        tune(**given)
