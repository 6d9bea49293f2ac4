"""A chain with no network or signatures, for questions that take thousands of heights."""

from collections import deque
from random import Random

from consensus.reputation import BlockFacts, Ledger, Outcome


def play(policy, nodes, heights, votes, proposes, seed=1, settings=None):
    """Yield each height's facts and standings. The two functions take a validator and a height."""
    ledger = Ledger(nodes, policy, settings, powers=[1] * nodes)
    chance, unsettled, voters = Random(seed), deque(), frozenset()
    for height in range(1, heights + 1):
        order = ledger.order(chance.randbytes(8))
        round = next((r for r, index in enumerate(order) if proposes(index, height)), 0)
        facts = BlockFacts(
            height=height,
            proposer=order[round],
            missed=order[:round],
            voters=voters,
            settled=unsettled.popleft() if len(unsettled) == 4 else (),
        )
        ledger.observe(facts)
        voters = frozenset(index for index in range(nodes) if votes(index, height))
        unsettled.append(tuple(Outcome(i in voters, i in facts.missed) for i in range(nodes)))
        yield facts, ledger.standings()
