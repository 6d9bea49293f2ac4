"""What a node, the monitor and a run's story say of the time that a validator owes."""

import re
from functools import cache
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from amends.reports.story import run_story
from consensus.reputation import BlockFacts, Ledger, Outcome, Settings
from consensus.reputation.debts import Charge, Debt
from consensus.reputation.explanation import (
    FORECAST_HEIGHTS,
    charges_in_words,
    good_heights_until_eligible,
    time_in_words,
)
from consensus.reputation.uninorms import UNINORMS
from devnet.live.monitor.debt_trail import DebtTrail
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import overview_of
from devnet.live.monitor.terminal import node_table
from devnet.live.monitor.wording import recent_lines
from devnet.virtual.engines import run_on
from node.api import views
from node.api.explain import explain
from node.debt_reader import DebtReader
from node.metrics import Metrics
from tests.simulated import blocks, fault, finish, scenario, simulation

QUICK = {"tolerance": 1.5, "credit": 1}  # so that it is out, and back, within a short run
EVERYONE = {"voters": frozenset(range(4)), "settled": (Outcome(True),) * 4}


class Watched:
    """A chain on which node3 votes on time and proposes late, with every state of it."""

    def __init__(self, policy, heights):
        keys = {"heights": heights, "policy": policy, "reputation": QUICK}
        self.sim = simulation(fault("late", 3, delay="900ms"), **keys)
        self.genesis, self.machine = self.sim.world.genesis, self.sim.world.machines["node0"]
        self.states, save = [self.machine.engine.chain.state], self.machine.archive.save
        self.machine.archive.save = lambda updates: (
            self.states.extend(each.state for each in updates),
            save(updates),
        )
        self.run = finish(self.sim)

    def explained(self, validator, height):
        return explain(self.genesis, self.states[: height + 1][-51:], validator, ())

    def reputation(self, height):
        return views.reputation_view(self.genesis, self.states[height], DebtReader(self.genesis))

    def gauges(self):
        text = Metrics(self.machine.engine).render().decode()
        families = text_string_to_metric_families(text)
        return {each.name: [sample.value for sample in each.samples] for each in families}

    @property
    def out(self):
        return self.run.history.exclusions[0]


@cache
def late(policy="restitution", heights=110):
    return Watched(policy, heights)


def test_explain_says_what_is_owed_for_which_blocks_and_when_it_is_paid():
    chain = late()
    account = chain.explained(3, chain.out.out_height)
    debt, text = account.debt, " ".join(account.sentences)
    own = {block.height for block in blocks(chain.sim) if block.proposer == 3}
    assert debt.charges
    assert {(each.height in own, each.cause) for each in debt.charges} == {(True, "delay")}
    assert (account.eligible, account.missed, debt.owed_ms > debt.credit_ms) == (False, [], True)
    assert f"owes the chain {time_in_words(debt.owed_ms)}, more than its credit" in text
    assert f"its late blocks at heights {debt.charges[0].height}" in text
    assert f"paid it all in {debt.heights_until_paid:,} heights (about " in text
    assert "which earns nothing" in account.reason
    assert "owes" in account.reason
    assert "did its duties" in chain.explained(0, chain.out.out_height).reason


def test_the_height_that_explain_foretells_is_the_one_at_which_it_is_back():
    chain = late()
    height = chain.out.out_height + 5  # by when its last block has been charged
    assert height + chain.explained(3, height).good_heights_needed == chain.out.back_height


def test_every_height_has_its_own_debts_whichever_was_asked_for_before():
    chain = late()
    history = views.history_view(chain.genesis, chain.states[::-1], 3)[::-1]
    assert history[0].debt.owed_ms == 0 < history[-1].debt.owed_ms
    assert history == [chain.reputation(height).validators[3] for height in range(len(history))]
    assert "owes the chain no time" in chain.explained(3, 0).sentences[2]


def test_the_gauges_give_the_latest_debts_in_seconds():
    chain = late()
    debts = [each.debt for each in chain.reputation(-1).validators]
    gauges = chain.gauges()
    assert gauges["amends_validator_debt_seconds"] == [each.owed_ms / 1000 for each in debts]
    assert gauges["amends_validator_credit_seconds"] == [each.credit_ms / 1000 for each in debts]


def test_other_policies_have_no_debts():
    chain = late("adaptive", 12)
    account, trail = chain.explained(3, 12), DebtTrail()
    trail.add(chain.reputation(12))
    assert (account.debt, trail.chart(None, 0)) == (None, None)
    assert "owes" not in " ".join(account.sentences)
    assert "amends_validator_debt_seconds" not in chain.gauges()


def test_a_block_shows_how_long_each_voter_waited():
    chain = late()
    made = blocks(chain.sim)
    for block in made[1:40]:
        for vote in views.block_view(chain.genesis, block, chain.states[block.height]).precommits:
            if vote.validator != "node3" and vote.height > 1:  # the first is never due
                assert (vote.delay_ms >= 900) == (made[vote.height - 1].proposer == 3)


def test_status_names_who_is_over_its_credit():
    chain = late()
    observer = Observer(chain.genesis, ["http://node"] * 4, session=None)

    def looked_at(height):
        observer.reputation = chain.reputation(height)
        overview = overview_of(observer)
        return overview, [column.header for column in node_table(overview.nodes, 120).columns]

    overview, titles = looked_at(1)
    assert (recent_lines(overview), "owes" in titles) == ([], False)
    overview, titles = looked_at(chain.out.out_height)
    (line,), debt = recent_lines(overview), overview.for_scripts()["nodes"][3]["debt"]
    assert line.startswith(f"node3 owes {time_in_words(debt.owed_ms)}, over its credit")
    assert "owes" in titles


def test_the_chart_of_debts_rises_past_the_credit_and_falls_and_stays_small():
    chain, trail = late(), DebtTrail()
    reputations = [chain.reputation(height) for height in range(111)]
    for each in reputations:
        trail.add(each)
    chart = trail.chart(None, 0)
    owed_ms = chart.lines[3].owed_ms
    is_over = [owed > credit for owed, credit in zip(owed_ms, chart.credit_ms, strict=True)]
    assert [is_over[each] for each in (0, chain.out.out_height, chain.out.back_height)] == [0, 1, 0]
    assert trail.chart(10, 0).heights == list(range(101, 111))
    for height in range(111, 12_000):
        reputations[-1].height = height
        trail.add(reputations[-1])
    heights = trail.chart(None, 0).heights
    assert (len(heights), heights[-1]) == (500, 11_999)


@pytest.mark.parametrize("engine", ["full", "fast"])
@pytest.mark.parametrize(
    ("kind", "told"),
    [
        ("late", r"it owed [\d.]+ s, more than its credit of [\d.]+ s, for its late blocks at"),
        ("withhold", r"it owed [\d.]+ s, more than its credit of [\d.]+ s, for its missed turns"),
        ("crash", "it missed"),
    ],
)
def test_the_story_of_a_run_tells_why_a_validator_went_out(engine, kind, told):
    trouble = fault(kind, 3, **({"delay": "900ms"} if kind == "late" else {}))
    story = run_story(run_on(engine, scenario(trouble, heights=60, version=2), 1))
    assert re.search(rf"node3 went out at height \d+: {told}", " ".join(story))


def test_charges_that_the_ledger_has_forgotten_are_owned_up_to():
    charges = (Charge(3, "turn", 1500), Charge(7, "delay", 200), Charge(8, "delay", 100))
    told = "its missed turn at height 3 (1.5 s) and its late blocks at heights 7 to 8 (300 ms)"
    assert charges_in_words(Debt(1800, 0, charges, 1, 1)) == told
    assert charges_in_words(Debt(1801, 0, charges, 1, 1)) == f"{told} and earlier losses"


def indebted(chosen, missed_turns, powers=(1, 1, 1, 1), accused=()):
    ledger = Ledger(4, "restitution", chosen, powers)
    for height in range(1, 8 * missed_turns + 8):
        trouble = {} if height % 8 else {"missed": (3,), "accused": accused}
        ledger.observe(BlockFacts(height=height, time_ms=500 * height, **trouble, **EVERYONE))
    return ledger


def foretold(ledger, chosen):
    return good_heights_until_eligible(
        ledger, ledger.snapshot(), 3, Ledger(1, "restitution", chosen)
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(UNINORMS)),
    st.sampled_from([1, 5, 12, 60]),
    st.integers(1, 20),
    st.sampled_from([(), (3,)]),
)
def test_a_forecast_that_skips_the_wait_is_exact(uninorm, window, missed_turns, accused):
    chosen = Settings(uninorm=uninorm, window=window)
    ledger = indebted(chosen, missed_turns, accused=accused)
    for heights in count():
        if ledger.standings()[3].eligible:
            break
        ledger.observe(BlockFacts(height=heights, **EVERYONE))
    assert foretold(indebted(chosen, missed_turns, accused=accused), chosen) == heights


def test_a_debt_of_millions_of_heights_is_foretold_without_playing_them(monkeypatch):
    ledger = indebted(Settings(), 12, powers=(10**5, 10**5, 10**5, 1))
    barred, played = ledger.debts()[3].heights_until_within_credit, count()
    observe = Ledger.observe
    monkeypatch.setattr(Ledger, "observe", lambda *given: (next(played), observe(*given)))
    assert 10**6 < barred < foretold(ledger, Settings()) < barred + 30
    assert next(played) < FORECAST_HEIGHTS / 10
