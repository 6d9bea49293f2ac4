"""All that the next block is judged against, and how a committed block changes it."""

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.reports import Settled
from consensus.chain.roster import Membership, Roster
from consensus.chain.rounds import missed_before, rounds_of
from consensus.codec import Record
from consensus.crypto.hashing import tagged_hash
from consensus.genesis import Genesis
from consensus.limits import EVIDENCE_MAX_AGE_HEIGHTS, SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation.ledger import Ledger, Snapshot
from consensus.reputation.policy import BlockFacts, Outcome

_UNCHANGED = Membership()


class Unsettled(Record, frozen=True):
    """A recent block, whose precommits may still reach the chain."""

    height: int
    hash: bytes
    voters: tuple[int, ...]
    missed: tuple[int, ...]
    accused: tuple[int, ...]


class ChainState(Record, frozen=True):
    height: int
    hash: bytes
    time_ms: int
    seed: bytes
    app_hash: bytes
    reputation_hash: bytes
    order: tuple[int, ...]  # the proposers of the next height, round by round
    unsettled: tuple[Unsettled, ...]  # oldest first; the last is this height
    punished: tuple[tuple[int, int], ...]  # offences whose evidence has not expired
    ledger: Snapshot
    membership: Membership | None = None  # until the first approval

    def proposer(self, round: int) -> int:
        return self.order[round % len(self.order)]

    def vrf_input(self) -> bytes:
        return b"amends/vrf\0" + self.seed + (self.height + 1).to_bytes(8, "big")


def new_ledger(genesis: Genesis) -> Ledger:
    validators, powers = len(genesis.validators), genesis.ledger_powers
    return Ledger(validators, genesis.policy, genesis.reputation, powers, genesis.timing)


def genesis_state(genesis: Genesis) -> ChainState:
    ledger = new_ledger(genesis)
    snapshot = ledger.snapshot()
    seed = tagged_hash(b"seed", genesis.hash)
    return ChainState(
        height=0,
        hash=genesis.hash,
        time_ms=genesis.time_ms,
        seed=seed,
        app_hash=bytes(32),
        reputation_hash=snapshot.digest(),
        order=rounds_of(ledger.order(seed), genesis.powers),
        unsettled=(),
        punished=(),
        ledger=snapshot,
    )


def next_state(
    state: ChainState,
    block: Block,
    vrf_output: bytes,
    app_hash: bytes,
    reported: Settled,
    ledger: Ledger,
    roster: Roster,
) -> ChainState:
    """Feed the ledger from a committed block, and from nothing else, so that all ledgers agree.

    The roster has counted this block's approvals already.
    """
    powers, next_powers = roster.powers_at(block.height), roster.powers_at(block.height + 1)
    unsettled = [_with_voters(recent, block) for recent in state.unsettled]
    settled: tuple[Outcome | None, ...] = ()
    if len(unsettled) == SETTLEMENT_HEIGHTS:
        oldest = unsettled.pop(0)
        settled = _outcomes(oldest, roster.powers_at(oldest.height), len(powers.each))

    # The block's own round, since the round in which it commits differs from node to node.
    missed = missed_before(block.round, state.order)
    accused = tuple(sorted({evidence.first.validator for evidence in block.evidence}))
    oldest_height = block.height - SETTLEMENT_HEIGHTS  # a late approval earns no credit
    voters = [vote.validator for vote in block.precommits if vote.height >= oldest_height]
    ledger.observe(
        BlockFacts(
            height=block.height,
            proposer=block.proposer,
            missed=missed,
            accused=accused,
            voters=frozenset(voters),
            settled=settled,
            time_ms=block.time_ms,
            settled_proposer=reported.proposer,
            delay_ms=reported.delay_ms,
            settled_round=reported.round,
            absent=roster.powers_at(block.height - 1).absent_of(len(powers.each)),
        )
    )
    if next_powers.each != powers.each:
        ledger.change_powers(next_powers.each)

    snapshot = ledger.snapshot()
    seed = tagged_hash(b"seed", state.seed + vrf_output)
    offences = (*state.punished, *(evidence.offence for evidence in block.evidence))
    return ChainState(
        height=block.height,
        hash=block.hash,
        time_ms=block.time_ms,
        seed=seed,
        app_hash=app_hash,
        reputation_hash=snapshot.digest(),
        order=rounds_of(ledger.order(seed), next_powers),
        unsettled=(*unsettled, Unsettled(block.height, block.hash, (), missed, accused)),
        punished=tuple(each for each in offences if not has_expired(each[0], block.height + 1)),
        ledger=snapshot,
        membership=None if roster.membership == _UNCHANGED else roster.membership,
    )


def has_expired(offence_height: int, block_height: int) -> bool:
    return block_height - offence_height > EVIDENCE_MAX_AGE_HEIGHTS


def _with_voters(recent: Unsettled, block: Block) -> Unsettled:
    voters = [vote.validator for vote in block.precommits if vote.height == recent.height]
    return replace(recent, voters=(*recent.voters, *voters)) if voters else recent


def _outcomes(recent: Unsettled, powers: Powers, validators: int) -> tuple[Outcome | None, ...]:
    voters = set(recent.voters)
    outcomes: list[Outcome | None] = [
        Outcome(index in voters, index in recent.missed, index in recent.accused)
        for index in range(validators)
    ]
    for index in powers.absent_of(validators):  # it owed no vote, but evidence may follow it
        outcomes[index] = Outcome(True, equivocated=True) if index in recent.accused else None
    return tuple(outcomes)
