"""A faulty proposer tries every block that it could make for free, and keeps the best."""

from itertools import product

import pytest
from msgspec.structs import replace

from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.reputation import ONE, Ledger, Settings
from consensus.reputation.policies import POLICIES
from tests.chains import Forge

NODES, FAULTY = 10, (0, 1, 2)
HONEST = [index for index in range(NODES) if index not in FAULTY]
WARM_UP, HEIGHTS = 30, 230


def faulty_share(version):
    """The faulty hand in their precommits only for the last block that can carry them."""
    forge = Forge(NODES, "adaptive", version=version, reputation=Settings(draw="weighted"))
    proposed = 0
    for height in range(1, HEIGHTS + 1):
        plain, standings = forge.block(), forge.chain.state.ledger.standings
        held_back = ()
        if height > SETTLEMENT_HEIGHTS:
            held_back = forge.precommits(forge.updates[-SETTLEMENT_HEIGHTS].decided.block, FAULTY)

        def with_votes(kept, plain=plain, held_back=held_back):
            votes = (vote for vote, keep in zip(held_back, kept, strict=False) if keep)
            return replace(plain, precommits=(*votes, *plain.precommits))

        # At a weight of exactly 1 an outcome would change nothing, so they stay just below it.
        best = [standings[index].weight < ONE - 1000 for index in FAULTY]
        if plain.proposer in FAULTY and height > WARM_UP:
            proposed += 1
            best = max(
                product((1, 0), repeat=len(FAULTY)),
                key=lambda kept: (
                    forge.chain.order_after(with_votes(kept))[0] in FAULTY,
                    sum(kept),
                ),
            )
        forge.commit(forge.block(precommits=with_votes(best).precommits), HONEST)
    return proposed / (HEIGHTS - WARM_UP)


def test_three_of_ten_take_most_turns_on_an_old_chain_and_their_share_on_a_new_one():
    assert faulty_share(version=1) > 0.5
    assert faulty_share(version=2) < 0.36


@pytest.mark.parametrize("draw", ["uniform", "weighted"])
@pytest.mark.parametrize("policy", [*POLICIES, "examples.three_strikes:ThreeStrikes"])
def test_under_no_policy_does_a_withheld_vote_reorder_the_others(policy, draw):
    """The last validator wavers, so that many a vote decides its weight, or whether it is in."""
    ledger = Ledger(6, policy, Settings(draw=draw), powers=[3, 1, 4, 1, 5, 2])
    for height in range(400):
        before, orders = ledger.snapshot(), set()
        for voted in sorted((0, 1), key=lambda each: each == (height % 200 > 120 + height % 7)):
            ledger.restore(before)
            ledger.record([1, 1, 1, 1, 1, voted])
            order = ledger.order(b"%d" % height)
            # A jailing, which is not free, changes who has the next heights, and so later rounds.
            # Under carousel whoever has the first round is passed over in the later ones.
            shown = order[:1] if policy in ("cosmos", "carousel") else order
            orders.add(tuple(each for each in shown if each != 5))
        # Under hammerhead the last vote of a period may change the ranking, as its rule says.
        assert len(orders - {()}) <= 1 or (policy, height) == ("hammerhead", 299)
