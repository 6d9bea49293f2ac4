import random

import pytest

from amends.scoring.tracks import Setback
from consensus.reputation import Outcome
from tests.amends.scoring.comet import A, B, C, Chain, D, summary_of


def test_failed_rounds_are_counted_and_with_no_set_blamed_on_nobody(scoring, chain):
    log = scoring.log(chain.grow(2).grow(round=2).commits())
    assert log.setbacks == [Setback(102, 2, chain.turns[102][2])]
    assert {(row.failed_rounds, row.missed_turns) for row in summary_of(log).values()} == {(2, 0)}
    assert "give /validators?height=101 and ?height=102" in scoring.warnings[0]


@pytest.mark.parametrize("heights", [[100], [104], [105], [109], [104, 105]])
def test_a_set_of_any_height_shows_the_turns_while_it_stays_the_same(scoring, chain, heights):
    chain.grow(5).grow(round=2).grow(4)
    log = scoring.log(chain.commits(), [chain.validators(height) for height in heights])
    *missed, proposer = chain.turns[105]
    assert log.setbacks == [Setback(105, 2, proposer, tuple(missed), is_explained=True)]
    assert scoring.warnings == []


def test_the_ledger_is_told_the_proposer_and_the_missed_turn(scoring, chain):
    chain.grow().grow(round=1)
    assert chain.turns == {100: [A], 101: [B, C]}
    log = scoring.log(chain.commits(), [chain.validators(100)])
    first, second = log.cohorts[0].blocks
    assert (first.proposer, first.missed, second.proposer, second.missed) == (0, (), 2, (1,))
    assert second.settled[1] == Outcome(voted=True, missed_turn=True)
    rows = summary_of(scoring.log(chain.commits(), [chain.validators(100)]))
    assert [name for name, row in rows.items() if row.excluded] == [B]
    assert (rows[B].missed, rows[B].missed_turns, rows[C].proposed) == (0, 1, 1)


@pytest.mark.parametrize("made_in", [0, 1])
def test_a_block_proposed_again_blames_only_the_turns_before_it(scoring, chain, made_in):
    chain.grow().grow(round=2, made_in=made_in)
    (setback,) = scoring.log(chain.commits(), [chain.validators(100)]).setbacks
    assert setback == Setback(101, 2, chain.turns[101][made_in], (B,)[:made_in], True)


def test_a_set_with_no_height_before_it_does_not_show_who_had_round_0(scoring):
    chain = Chain({A: 31, B: 29, C: 23, D: 17}).grow(1).grow(round=2)
    first, second, proposer = chain.turns[101]
    (alone,) = scoring.log([chain.commit(101)], [chain.validators(101)]).setbacks
    assert alone == Setback(101, 2, proposer, (), is_explained=False)
    (both,) = scoring.log([chain.commit(101)], map(chain.validators, (100, 101))).setbacks
    assert both == Setback(101, 2, proposer, (first, second), is_explained=True)


def test_priorities_that_the_headers_contradict_blame_nobody(scoring, chain):
    chain.grow(4).grow(round=1)
    wrong = chain.validators(101)
    wrong["result"]["block_height"] = "100"
    (setback,) = scoring.log(chain.commits(), [wrong]).setbacks
    assert (setback.missed_turns, setback.is_explained) == ((), False)


def test_nobody_is_ever_blamed_wrongly_and_the_advised_sets_explain_all(scoring):
    blamed = 0
    for seed in range(60):
        draw = random.Random(seed)
        names = [f"{draw.getrandbits(160):040X}" for _ in range(draw.randint(4, 14))]
        chain = Chain({name: draw.randint(1, 10 ** draw.randint(1, 4)) for name in names[2:]})
        for _ in range(40):
            if draw.random() < 0.15:
                power = draw.choice([0, 1, 1, 1]) * draw.randint(1, 3000)
                chain.change({draw.choice(names[:-1]): power})
            chain.grow(round=draw.choice([0, 0, 0, 0, 0, 1, 1, 3]))
        truth = {
            height: tuple(turns[: turns.index(turns[-1])])
            for height, turns in chain.turns.items()
            if len(turns) > 1
        }
        sets = [chain.validators(height) for height in draw.sample(list(chain.turns), 4)]
        for each in scoring.log(chain.commits(), sets).setbacks:
            known = truth[each.height]
            assert each.missed_turns in ([known] if each.is_explained else [(), known[1:]]), seed
            blamed += len(each.missed_turns)
        everything = scoring.log(chain.commits(), list(map(chain.validators, chain.turns)))
        for each in everything.setbacks:
            if each.height > 100:
                assert (each.missed_turns, each.is_explained) == (truth[each.height], True), seed
    assert blamed > 200
