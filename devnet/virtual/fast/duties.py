"""What the adversaries make of a node's duties: its turn to propose, and its precommits."""

from dataclasses import dataclass

import numpy

from consensus.chain.messages import PRECOMMIT, Vote
from consensus.limits import MAX_CLOCK_LEAD_MS
from consensus.power import Powers
from devnet.faults.adversary import SKIP
from devnet.faults.conduct import as_delay_ms
from devnet.virtual.fast.round import Spoilt
from devnet.virtual.fast.times import Flags, Times
from devnet.virtual.fast.troubles import Troubles

_SOME_BLOCK = b"\1" * 32


@dataclass(slots=True)
class Turn:
    ready_ms: float
    offset_ms: int  # of the proposer's clock
    is_empty: bool
    censored: frozenset[int]
    # Kept so that a round that is played again asks no adversary twice.
    sent_ms: float | None = None
    time_ms: int | None = None


def take_turn(
    troubles: Troubles, proposer: int, round: int, due_ms: float, limit_ms: float
) -> Turn | None:
    """None if it is skipped, or put off until the proposer has itself timed out."""
    actors, offset_ms = troubles.actors[proposer], troubles.clock_offset_ms(proposer)
    for actor in actors:
        actor.seat.turns += 1
        actor.seat.round, actor.seat.now_ms = round, int(due_ms) + offset_ms
        if (delay_ms := actor.ask("on_turn", as_delay_ms)) is SKIP:
            return None
        if delay_ms:
            due_ms, offset_ms = due_ms + delay_ms, troubles.clock_offset_ms(proposer)
            if due_ms >= limit_ms:
                return None
    is_empty = any(actor.outline.has_empty_blocks for actor in actors)
    return Turn(due_ms, offset_ms, is_empty, frozenset().union(*[each.censored for each in actors]))


def spoil_precommits(troubles: Troubles, powers: Powers, height: int, round: int) -> Spoilt | None:
    """Only built-in kinds are asked, so their answers need no checks."""
    spoilt = None
    for actor in troubles.spoilers:
        if (node := actor.seat.node) not in powers:
            continue
        vote = Vote(PRECOMMIT, height, round, _SOME_BLOCK, node)
        if (answer := actor.adversary.on_vote(actor.me, vote)) is not None:
            spoilt = spoilt or Spoilt(*numpy.zeros((2, len(troubles.actors)), bool))
            (spoilt.to_nothing if answer is SKIP else spoilt.to_nil)[node] = True
    return spoilt


def doubters(troubles: Troubles, time_ms: int, judged: Times) -> Flags:
    """Those for whose clocks a block of that time is too far ahead."""
    clocks = judged.copy()
    for node in troubles.clocked:
        clocks[node] += troubles.clock_offset_ms(node)
    return clocks + MAX_CLOCK_LEAD_MS < time_ms
