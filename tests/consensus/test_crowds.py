"""Many small validators, who hold less than a third of the power and are most of the heads."""

from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consensus.chain.messages import NIL, PRECOMMIT, PREVOTE, PROPOSE, Vote
from consensus.chain.rounds import missed_before, rounds_of
from consensus.gossip.frames import VotesFrame
from consensus.gossip.turns import Turns
from consensus.limits import MAX_BLOCK_EVIDENCE
from consensus.pools.evidence import EvidencePool
from consensus.power import Powers
from devnet.faults.scheming.attack import Attack, last_that_hold
from devnet.faults.scheming.schemer import Schemer
from devnet.faults.scheming.voting import Manner, on_time_to
from devnet.virtual.clock import Stalled
from tests.chains import Forge
from tests.simulated import commit_lags_ms, fault, finish, passes, simulation, unequal


@given(st.lists(st.integers(1, 50), min_size=1, max_size=12))
def test_everyone_gets_a_round_and_the_first_four_go_as_the_policy_says(each):
    order = tuple(range(len(each)))
    rounds = rounds_of(order, Powers(each))
    assert tuple(sorted(missed_before(len(rounds), rounds))) == order
    assert rounds[:4] == order[:4]
    assert rounds == order or len(set(each)) > 1


@pytest.mark.parametrize("policy", ["adaptive", "paper", "round-robin"])
def test_after_a_slow_spell_the_chain_does_not_wait_out_all_the_small_ones_that_are_down(policy):
    down = fault("crash", *range(3, 64))
    spell = fault("slow", 0, 1, 2, start=3, delay="2s", duration="25s")
    run = passes(down, spell, validator=unequal(*[1000] * 3, *[1] * 61), policy=policy, heights=4)
    assert 3 <= max(run.history.deciding_rounds) < 8


def test_nor_all_those_that_are_down_among_the_largest():
    powers, down = [1600, *[101] * 10, *[100] * 5], range(1, 11)
    spell = fault("slow", 0, start=8, delay="2s", duration="8s")
    keys = {"validator": unequal(*powers), "policy": "round-robin", "heights": 8}
    assert passes(fault("crash", *down, start=8), spell, **keys).history.rounds[-1] == 4


def test_one_that_is_a_quorum_alone_and_never_proposes_costs_a_round_and_no_more():
    keys = {"validator": unequal(90, 4, 3, 3), "policy": "round-robin", "heights": 6}
    assert max(passes(fault("withhold", 0), **keys).history.rounds) == 1


def test_small_offenders_cannot_crowd_out_the_evidence_against_a_large_one():
    forge = Forge(powers=[1] * MAX_BLOCK_EVIDENCE + [100, 1000])
    pool, large = EvidencePool(), MAX_BLOCK_EVIDENCE
    for validator in range(MAX_BLOCK_EVIDENCE):
        pool.add(forge.evidence(validator, height=1))
    for height in range(2, 50):
        pool.add(forge.evidence(large, height))
    offences = [each.offence for each in pool.for_block(50, forge.chain.roster)]
    assert offences == [*((1, small) for small in range(MAX_BLOCK_EVIDENCE - 1)), (2, large)]


@dataclass
class Lonely(Attack):
    """Lets one honest node alone commit. Then the team falls silent, and seems to be ahead."""

    def __post_init__(self):
        super().__post_init__()
        self.height = None

    def plan(self, me, round):
        if self.height is None and round.is_own_turn and round.number == 0:
            self.height = round.height
        if self.height is None or round.height < self.height:
            return on_time_to(me.others)
        if (round.height, round.number) != (self.height, 0):
            return {}
        needed = last_that_hold(me.quorum - me.power_of(me.team), me.others[::-1], me)
        return {
            PROPOSE: Manner(needed, timeouts=1),
            PREVOTE: Manner(needed, timeouts=2, lead=0.5),
            PRECOMMIT: Manner([0, *me.team - {me.index}], timeouts=2, lead=-3),
        }

    def seeks_credit(self, me):
        return False

    def on_round(self, me):
        super().on_round(me)
        # With the largest they would be more than a third, and prove that the others are behind.
        if (me.height - 1, me.round) == (self.height, 0) and me.index != max(me.team):
            bait = VotesFrame((me.sign(Vote(PREVOTE, me.height, 100, NIL, me.index)),))
            me.after(1350, lambda: me.send(me.others[1:], bait))


@dataclass
class Shunning(Schemer):
    def manners(self, me, round):
        return on_time_to([each for each in me.others if each != 3])


def test_a_node_that_lacks_a_block_does_not_ask_the_whole_crowd_for_it():
    keys = {"policy": "round-robin", "heights": 1, "network": {"delay": "5ms"}}
    powers = [1001, *[1000] * 3, *[1] * 36]
    sim = simulation(fault(f"{__name__}:Shunning", 0), validator=unequal(*powers), **keys)
    finish(sim)
    sent, to_the_others = sim.world.frames_sent, len(powers) - 2
    assert 0 < sent["proposal"] + sent["blocks"] - to_the_others < 10


def longest_lag_ms(seed):
    keys = {"policy": "paper", "network": {"delay": "99ms"}, "check_progress": True, "seed": seed}
    team = fault(f"{__name__}:Lonely", *range(4, 28))
    sim = simulation(team, validator=unequal(*[25] * 4, *[1] * 23, 25), **keys)
    lags_ms, honest = commit_lags_ms(sim), [sim.world.machines[f"node{i}"] for i in range(4)]

    def has_recovered():
        lowest = min(machine.height for machine in honest)
        return sim.height > 8 or any(ms > 150 and at <= lowest for at, ms in lags_ms.items())

    sim.run_until(has_recovered)
    return max(lags_ms.values())


def test_small_liars_keep_a_node_behind_only_if_it_asks_by_heads(monkeypatch):
    assert all(150 < longest_lag_ms(seed) < 1500 for seed in (1, 4))
    take, equal = Turns.take, Powers([1] * 28)

    def by_heads(self, count, among, powers, sparingly=False):
        return take(self, count, among, equal, sparingly)

    monkeypatch.setattr(Turns, "take", by_heads)
    with pytest.raises(Stalled, match="still lacked block"):
        longest_lag_ms(1)
