"""What each policy says that it reads, against what changes its behaviour."""

from operator import ne
from random import Random

import pytest
from msgspec.structs import replace

from consensus.reputation import BlockFacts, Ledger, Outcome, Settings, check_policy
from consensus.reputation.policies import POLICIES
from consensus.reputation.unread import unread_settings

OTHER_VALUES = {
    "alpha": 3,
    "beta": "0.7",
    "r0": "0.8",
    "neutral": "0.4",
    "threshold": "0.9",
    "membership": "polynomial",
    "non_membership": "negative-logarithmic",
    "uninorm": "min-max",
    "draw": "weighted",
    "window": 5,
    "miss_penalty": 0,
    "max_probation": 3,
    "equivocation_probation": 20,
    "tolerance": 5,
    "credit": 0,
    "leeway_ms": 5000,
    "proposer_window": 1,
    "voter_window": 3,
    "failure_threshold": 1,
    "latency_deadband": 2,
    "latency_cap": "1.1",
    "latency_exponent": "1.5",
    "latency_samples": 9,
    "schedule_heights": 7,
    "swap_share": 0,
    "signer_heights": 3,
    "rest_heights": 2,
    "options": {"depth": 1},
}


def behaviour(policy, settings, on_a_chain):
    """All that a policy shows over one eventful history."""
    chance, ledger, time_ms = Random(1), Ledger(5, policy, settings), 0
    for height in range(1, 61):
        time_ms += (250, 900, 900)[height % 3] + 1000 * (height % 7 == 0)
        votes = [chance.random() < share for share in (1, 0.9, 0.7, 0.4)] + [False]
        if not on_a_chain:
            yield ledger.record(votes)
            continue
        ledger.observe(
            BlockFacts(
                height=height,
                proposer=height % 3,
                missed=(3,) * (height % 7 == 0),
                accused=(2,) * (height == 20),
                voters=frozenset(index for index, voted in enumerate(votes) if voted),
                settled=tuple(map(Outcome, votes)),
                time_ms=time_ms,
                settled_proposer=(height - 4) % 3,
                delay_ms=900 if height % 3 == 2 else 20,
            )
        )
        yield ledger.standings(), ledger.order(bytes([height]))


@pytest.mark.parametrize(
    ("base", "on_a_chain"),
    [
        ({}, True),
        ({}, False),
        ({"r0": "0.6"}, True),
        ({"membership": "linear", "non_membership": "linear"}, True),
        ({"window": 1}, True),
        ({"max_probation": 10}, True),
    ],
    ids=str,
)
@pytest.mark.parametrize("policy", POLICIES)
def test_a_setting_counts_as_unread_exactly_when_it_changes_nothing(policy, base, on_a_chain):
    settings = Settings(schedule_heights=20, **base)  # the usual period outlasts the history
    usual = list(behaviour(policy, settings, on_a_chain))

    def changes_something(*keys):
        other = replace(settings, **{key: OTHER_VALUES[key] for key in keys})
        return any(map(ne, behaviour(policy, other, on_a_chain), usual))

    unread = unread_settings(policy, settings, on_a_chain=on_a_chain)
    assert not changes_something(*unread)
    read = [key for key in Settings.__struct_fields__ if key not in unread]
    assert [key for key in read if not changes_something(key)] == []


def test_the_library_warns_of_each_unread_setting_unless_the_policy_is_the_users():
    settings = Settings(window=200, draw="weighted", options={"strikes": 2})
    (warning,) = check_policy("aptos", settings)
    assert warning.startswith("policy aptos does not read draw, window, options.strikes;")
    assert check_policy("examples.three_strikes:ThreeStrikes", settings) == []


@pytest.mark.parametrize("policy", ["paper", "adaptive"])
def test_a_weighted_draw_gets_a_warning_only_under_the_rules_of_version_1(policy):
    assert check_policy(policy, Settings(draw="weighted"), 4, [1, 1, 1, 1]) == []
    (warning,) = check_policy(policy, Settings(draw="weighted"))
    assert "a faulty proposer can steer the order" in warning
