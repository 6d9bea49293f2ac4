"""The hooks `on_date` and `on_report`, and `me.ledger()`, on both engines."""

import pytest

from amends import SKIP, Adversary, BlockFacts
from consensus.errors import UserCodeError
from consensus.reputation.policies.round_robin import RoundRobinPolicy
from consensus.user_code import providing
from devnet.virtual.engines import run_on
from tests.devnet.virtual.fast.both import LINKS, both, course
from tests.devnet.virtual.fast.test_adversaries import mine
from tests.simulated import fault, scenario

ENGINES = pytest.mark.parametrize("engine", ["full", "fast"])


def agreed_delays_ms(engine, *faults, **code):
    """By proposer, as a policy is told them."""
    told = {}

    class Listener(RoundRobinPolicy):
        def observe(self, block):
            super().observe(block)
            if block.height > 6:
                told[block.settled_proposer] = block.delay_ms

    with providing({f"my:{name}": each for name, each in {"Listener": Listener, **code}.items()}):
        run_on(engine, scenario(*faults, heights=10, policy="my:Listener", network=LINKS), 1)
    return [told[proposer] for proposer in range(4)]


@pytest.mark.parametrize(
    ("on_date", "step_ms"),
    [
        (lambda me, time_ms: time_ms + 500, 750),
        (lambda me, time_ms: time_ms - 100.4, 150),
        (lambda me, time_ms: float("-inf"), 1),
        (lambda me, time_ms: None, 250),
    ],
)
def test_a_block_gets_the_date_but_none_before_its_parents(on_date, step_ms):
    with mine(on_date=on_date):
        full, quick = both(fault("my:Mine", 2), heights=5)
    assert course(quick) == course(full)
    assert full.history.times_ms[2] - full.history.times_ms[1] == step_ms


def test_a_block_that_is_dated_too_far_ahead_is_a_missed_turn():
    with mine(on_date=lambda me, time_ms: time_ms + 11_000):
        for run in both(fault("my:Mine", 2), heights=4):
            assert run.history.missed_turns == [0, 0, 1, 0]


@ENGINES
@pytest.mark.parametrize(
    ("answer", "liars", "agreed_ms"),
    [(9000, [3], 42), (9000, [2, 3], 9000), (-5, [1, 2, 3], 0), (SKIP, [1, 2, 3], None)],
)
def test_false_reports_count_only_from_over_a_third(engine, answer, liars, agreed_ms):
    class Liar(Adversary):
        def on_report(self, me, delay_ms):
            return answer

    assert agreed_delays_ms(engine, fault("my:Liar", *liars), Liar=Liar) == [agreed_ms] * 4


@ENGINES
def test_false_report_tells_its_teams_blocks_from_others(engine):
    liars = fault("false-report", 1, 2, 3, own="none", others="2s")
    assert agreed_delays_ms(engine, liars) == [2000, None, None, None]


@pytest.mark.parametrize("hook", ["on_date", "on_report"])
@pytest.mark.parametrize("answer", ["soon", True, float("nan"), 2**64, [1]])
def test_a_bad_answer_ends_the_run_alike_on_both(hook, answer):
    messages = set()
    for engine in ("full", "fast"):
        with mine(**{hook: lambda me, ms: answer}), pytest.raises(UserCodeError) as error:
            run_on(engine, scenario(fault("my:Mine", 3), policy="round-robin"), 1)
        messages.add(str(error.value))
    (message,) = messages
    assert message.startswith(f"{hook} of my:Mine on node3 at height ")
    assert f"gave {answer!r} for a" in message


@ENGINES
def test_the_ledger_is_a_copy_that_each_call_resets(engine):
    seen = []

    def on_turn(me):
        copy = me.ledger()
        is_fresh = tuple(copy.standings()) == me.standings
        for height in range(me.height, me.height + 3):
            copy.observe(BlockFacts(height=height, proposer=0, missed=(1,)))
        seen.append((is_fresh, copy.standings()[1].eligible))

    with mine(on_turn=on_turn):
        run = run_on(engine, scenario(fault("my:Mine", 2, 3), policy="aptos", heights=12), 1)
    assert len(seen) > 2
    assert set(seen) == {(True, False)}
    assert run.history.exclusions == []
