"""Validators that join and leave, on the fast engine beside the full one."""

from itertools import pairwise
from random import Random

import pytest

from amends import SKIP
from consensus.reputation.ledger import Ledger
from consensus.reputation.policies import POLICIES
from consensus.user_code import providing
from devnet.virtual.engines import run_on
from studies.engines import LATENCY_TOLERANCE, RATE_TOLERANCE
from tests.devnet.virtual.fast.both import assert_same, both, draw_alike, fast, mine, on_a_map
from tests.simulated import Unchanging, changes, fault, load_scenario, unequal

pytestmark = pytest.mark.filterwarnings("ignore::amends.checking.InputWarning")


def comings_and_goings():
    """Five on a map. Two join, one leaves and returns, and one grows."""
    places = (3, 0, 0), (3, 31, 7), (2, 90, 44), (2, 13, 121), (2, 143, 102), (1, 60, 60)
    keys = on_a_map(*places)
    keys["validator"].pop()
    steps = changes(
        (6, "node5", 3), (11, "node1", 0), (15, "node2", 4), (20, "node1", 2), (20, "node6", 1)
    )
    steps[0]["region"], steps[-1]["region"] = "node5", "node0"
    return {**keys, "change": steps, "heights": 28}


def heights_of_changes(run):
    return [height for height, _ in run.history.changes]


@pytest.mark.parametrize(
    "keys",
    [
        {"change": changes((1, "new", 1), (1, "node0", 0), (2, "node1", 5))},
        {"change": changes((12, "node0", 0), (12, "node0", 1), (14, "node1", 0))},
        {"change": changes((5, "new", 1), (9, "node0", 0)), "nodes": 1, "block_interval": "0ms"},
        {"change": changes((5, "new", 100), (12, "new", 0)), "block_interval": "0ms"},
        {"change": changes(*[(4, f"new{n}", 1) for n in range(3)], (4, "node0", 0))},
    ],
)
def test_changes_come_when_the_plan_says_and_give_the_same_chain(keys):
    full, quick = both(heights=18, **keys)
    assert_same(full, quick)
    assert heights_of_changes(quick) == quick.scenario.plan.soonest_heights()


@pytest.mark.parametrize(
    "trouble",
    [
        fault("crash", 1),
        fault("crash", 5),
        fault("crash", 5, start=2, until=4),
        fault("freeze", 1, start=9, duration="3s"),
        fault("mute", 5, start=2, until=12),
        fault("withhold", 1, 5, every=2),
        fault("late", 1, 6, delay="400ms"),
        fault("flaky", 1, 5, probability=0.3),
        fault("slow", 1, 5, delay="520ms"),
        fault("censor", 0, 2, 5),
        fault("script", 5, start=3, outcomes="1001101001"),
        fault("skew", 5, offset="-3s"),
    ],
    ids=lambda trouble: trouble["kind"],
)
def test_each_fault_gives_the_same_chain_across_changes(trouble):
    full, quick = both(trouble, **comings_and_goings())
    assert_same(full, quick)
    assert len(quick.history.changes) == 5


def test_a_newcomer_that_is_down_when_it_joins_catches_up_about_as_soon():
    full, quick = both(fault("crash", 5, start=3, until=13), **comings_and_goings())
    assert quick.history.changes == full.history.changes
    assert quick.history.marks == full.history.marks
    assert quick.seconds == pytest.approx(full.seconds, rel=RATE_TOLERANCE)


def test_approvals_that_come_late_hold_a_change_up_alike():
    """Once node0 has left, the approvals that the quickest gave are no quorum."""
    steps = changes((4, "node0", 0), (4, "node1", 2), (4, "node2", 2))
    trouble = fault("slow", 3, delay="700ms", direction="out")
    full, quick = both(trouble, heights=14, change=steps, validator=unequal(4, 1, 1, 2))
    assert_same(full, quick)


def test_a_change_that_leaves_no_quorum_running_stalls_alike():
    keys = {"change": changes((5, "new", 3)), "timeouts": {"propose": "20s", "increment": "20s"}}
    full, quick = both({"kind": "crash", "nodes": ["new"]}, heights=8, **keys)
    assert "no block came after height 4" in quick.failure
    assert "quorum is lost" in quick.failure
    assert_same(full, quick)


@pytest.mark.parametrize("seed", range(8))
def test_random_changes_under_tight_timeouts_give_the_same_chain(seed):
    chance = Random(seed)
    keys = on_a_map(*[[chance.randint(2, 3), *chance.sample(range(150), 2)] for _ in range(5)])
    names = ["node5", *[f"node{index}" for index in chance.sample(range(5), 2)]]
    steps = [(chance.randint(1, 9), *each) for each in zip(names, (3, 0, 5), strict=True)]
    late, slow = chance.sample(range(6), 2)
    troubles = (
        fault("late", late, delay=f"{chance.randint(100, 300)}ms"),
        fault("slow", slow, delay=f"{chance.randint(10, 300)}ms", direction="out"),
    )
    keys |= {"timeouts": {"propose": "300ms", "prevote": "150ms", "precommit": "100ms"}}
    planned = changes(*steps)
    planned[0]["region"] = "node0"
    assert_same(*both(*troubles, heights=14, block_interval="0ms", change=planned, **keys))


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_is_told_the_same_across_changes(policy, monkeypatch):
    draw_alike(monkeypatch)
    facts, plain = [], Ledger.observe
    monkeypatch.setattr(Ledger, "observe", lambda self, f: [facts.append(f), plain(self, f)])
    troubles = (fault("withhold", 1, 5), fault("slow", 4, delay="310ms"))
    full, quick = both(*troubles, policy=policy, **comings_and_goings())
    assert_same(full, quick)
    assert set(facts[-28:]) == set(facts[:-28])
    assert quick.history.weights == full.history.weights
    assert quick.history.exclusions == full.history.exclusions


def test_an_adversary_sees_the_same_validators_as_on_the_full_engine():
    seen = []

    def on_report(me, delay_ms):
        seen.append(
            (me.height, me.index, me.name, me.names, me.powers, me.parent_powers, me.quorum,
             me.team, me.others, me.power_of(me.team), me.standings, tuple(me.ledger().standings()))
        )  # fmt: skip

    with mine(on_report=on_report, on_turn=lambda me: SKIP if me.turns % 2 else 300):
        full, quick = both(fault("my:Mine", 1, 5, 6), **comings_and_goings())
    assert_same(full, quick)
    half = len(seen) // 2
    assert set(seen[:half]) == set(seen[half:])
    assert {len(each[3]) for each in seen} == {5, 6, 7}


def test_observers_take_their_share_of_the_load():
    """The observer is far off, so the slowest transactions are those that were sent to it."""
    keys = on_a_map((1, 0, 0), (1, 5, 0), (1, 0, 5), (1, 200, 0))
    keys |= {"change": changes((4, "node3", 0)), "load": {"rate": 60}, "heights": 40}
    full, quick = (run.latency_ms() for run in both(**keys))
    assert quick.p99 == pytest.approx(full.p99, rel=LATENCY_TOLERANCE)
    assert quick.p99 > 400


def test_a_policy_that_takes_no_changes_runs_on_without_them():
    with providing({"my:Fixed": Unchanging}):
        full, quick = both(policy="my:Fixed", **comings_and_goings())
    assert_same(full, quick)
    assert (quick.history.height, quick.history.changes) == (28, [])


def test_a_change_is_not_approved_further_ahead_than_the_chain_allows():
    steps = changes(*[(1300, "node0", 2 + n % 2) for n in range(520)])
    run = fast(heights=1400, policy="round-robin", change=steps)
    assert heights_of_changes(run)[-1] > 1300


def test_the_bundled_newcomer_gets_its_share_and_the_leaver_no_more():
    history = run_on("fast", load_scenario("newcomer"), 1).history
    before, between, after = (set(history.proposers[a:b]) for a, b in pairwise((0, 39, 109, 160)))
    assert (before, between, after) == ({0, 1, 2, 3}, {0, 1, 2, 3, 4}, {1, 2, 3, 4})


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_bundled_fresh_key_gets_turns_again_but_fewer_than_the_first(seed):
    history = run_on("fast", load_scenario("whitewash"), seed).history
    old, fresh = history.exclusions
    assert (old.validator, old.has_left, fresh.validator, fresh.back_height) == (3, True, 4, None)
    assert 0 < history.missed_turns[4] < history.missed_turns[3]
