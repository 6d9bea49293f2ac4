"""The policy by itself, on any blocks at all. Whole networks are in tests/devnet/virtual/."""

import hashlib

from hypothesis import given, settings
from hypothesis import strategies as st

from consensus.codec import decode, encode
from consensus.limits import MAX_REPORTED_DELAY_MS, SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation import BlockFacts, Draws, Ledger, Outcome, Settings
from consensus.reputation.ledger import Snapshot
from consensus.timing import Timing

# A change to it is a change of protocol.
PINNED = "25da862f40c4de5ce5e42e2f515152dc62b0ca5311d2096e34f238f30af9e580"

VALIDATORS = 4
ANYONE = st.integers(0, VALIDATORS - 1)
POWERS = st.lists(st.sampled_from([1, 7, 2**57]), min_size=VALIDATORS, max_size=VALIDATORS)
TIMINGS = st.sampled_from([Timing(), Timing(0, 1, 1, 1, 1), Timing(*[3_600_000] * 5)])
BLOCKS = st.lists(
    st.fixed_dictionaries(
        {
            "proposer": ANYONE,
            "missed": st.lists(ANYONE, unique=True).map(tuple),
            "voters": st.frozensets(ANYONE),
            "gap_ms": st.sampled_from([1, 250, 250, 1900, 2**45]),
            "delay_ms": st.sampled_from([None, 0, 42, 42, 900, MAX_REPORTED_DELAY_MS]),
            "settled_round": st.sampled_from([0, 0, 3, 2**31]),
        }
    ),
    min_size=8,
    max_size=40,
)


def facts_of(blocks):
    time_ms = 0
    for height, block in enumerate(blocks, start=1):
        time_ms += block["gap_ms"]
        own = {key: block[key] for key in ("proposer", "missed", "voters")}
        if height > SETTLEMENT_HEIGHTS:
            own |= {key: block[key] for key in ("delay_ms", "settled_round")}
            own["settled_proposer"] = blocks[height - 1 - SETTLEMENT_HEIGHTS]["proposer"]
            own["settled"] = tuple(Outcome(each in block["voters"]) for each in range(VALIDATORS))
        yield BlockFacts(height=height, time_ms=time_ms, **own)


@settings(max_examples=60, deadline=None)
@given(BLOCKS, POWERS, TIMINGS)
def test_a_copy_that_restarts_at_every_block_agrees_and_every_debt_ends(blocks, powers, timing):
    steady = Ledger(VALIDATORS, "restitution", powers=powers, timing=timing)
    for facts in facts_of(blocks):
        restarted = Ledger(VALIDATORS, "restitution", powers=powers, timing=timing)
        restarted.restore(decode(encode(steady.snapshot()), Snapshot))
        for ledger in (steady, restarted):
            ledger.observe(facts)
        assert restarted.snapshot() == steady.snapshot()
        assert restarted.order(b"seed") == steady.order(b"seed")
        for debt in steady.debts():
            assert 0 <= debt.heights_until_within_credit <= debt.heights_until_paid
            assert (debt.owed_ms > 0) == (debt.heights_until_paid > 0)


def in_turn(heights, missed_at=(), absent=()):
    """Validators 0 to 2 propose on time. Validator 3 misses turns at those heights."""
    for height in range(1, heights + 1):
        is_missed = height in missed_at
        yield {
            "proposer": height % 3,
            "missed": (3,) * is_missed,
            "voters": frozenset(range(VALIDATORS)) - set(absent),
            "gap_ms": 250 + 1550 * is_missed,
            "delay_ms": 40,
            "settled_round": int(height - SETTLEMENT_HEIGHTS in missed_at),
        }


def after(blocks, **chosen):
    ledger = Ledger(VALIDATORS, "restitution", Settings(**chosen), [1] * VALIDATORS)
    for facts in facts_of(list(blocks)):
        ledger.observe(facts)
    return ledger


def test_a_missed_turn_is_paid_at_a_tenth_of_the_share_of_each_height():
    debt = after(in_turn(24, missed_at=[20])).debts()[3]
    assert (debt.owed_ms, debt.credit_ms, debt.charges) == (1550, 4500, ((20, "turn", 1550),))
    assert debt.heights_until_paid == 1550 / 6.25
    assert after(in_turn(24 + 247, missed_at=[20])).debts()[3].owed_ms == 7
    assert after(in_turn(24 + 248, missed_at=[20])).debts()[3].charges == ()


def test_a_validator_is_out_from_the_charge_that_passes_its_credit_until_it_is_within_it():
    missed = [20, 30, 40, 50]
    assert after(in_turn(53, missed), credit=4).standings()[3].eligible
    ledger = after(in_turn(54, missed), credit="3.5")
    assert not ledger.standings()[3].eligible
    within = 54 + ledger.debts()[3].heights_until_within_credit
    assert not after(in_turn(within, missed), credit="3.5").standings()[3].eligible
    assert after(in_turn(within + 12, missed), credit="3.5").standings()[3].eligible


def test_of_those_who_are_out_the_dead_come_last():
    ledger = after(in_turn(80, missed_at=range(10, 70, 10), absent=[1]))
    assert [standing.eligible for standing in ledger.standings()] == [True, False, True, False]
    assert {ledger.order(bytes([seed]))[2:] for seed in range(20)} == {(3, 1)}


def troubled(heights):
    """Every 200 heights the network is slow for 20, and the later a validator the worse it is."""
    draws = Draws(b"history")
    for height in range(heights):
        proposer = draws.below(VALIDATORS)
        missed = tuple(each for each in range(VALIDATORS) if draws.below(150) < each)
        late_ms = draws.below(2000 if height % 200 < 20 else 1 + 40 * proposer)
        yield {
            "proposer": proposer,
            "missed": missed,
            "voters": frozenset(each for each in range(VALIDATORS) if draws.below(30) >= each),
            "gap_ms": 250 + 1550 * len(missed) + late_ms,
            "delay_ms": 40 + late_ms,
            "settled_round": draws.below(2),
        }


def test_the_history_has_its_pinned_hash():
    digest, ledger = hashlib.sha256(), Ledger(VALIDATORS, "restitution", powers=[30, 1, 40, 10])
    standings = set()
    for facts in facts_of(list(troubled(1500))):
        ledger.observe(facts)
        digest.update(ledger.snapshot().digest() + bytes(ledger.order(digest.digest())))
        standings |= {each.eligible for each in ledger.standings()}
    assert (standings, digest.hexdigest()) == ({True, False}, PINNED)


@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 9)), min_size=1, max_size=12))
def test_more_than_a_third_of_the_power_lies_on_either_side_of_a_spread(validators):
    each, figures = zip(*validators, strict=True)
    powers = Powers(each)
    for figure in powers.spread(figures):
        assert powers.of(i for i, own in enumerate(figures) if own <= figure) >= powers.third
        assert powers.of(i for i, own in enumerate(figures) if own >= figure) >= powers.third
