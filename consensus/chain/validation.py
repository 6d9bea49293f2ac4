"""The rules that make a block valid. Each check returns, or raises `Rejected` with the reason.

No rule reads a clock, so a block that was valid once stays valid, and a lock can always commit.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from consensus.chain.application import Application
from consensus.chain.approvals import is_late_approval
from consensus.chain.block import Block, Decided
from consensus.chain.messages import PRECOMMIT, Evidence, slot
from consensus.chain.roster import Roster
from consensus.chain.state import ChainState, has_expired
from consensus.chain.verifier import Verifier
from consensus.errors import Rejected
from consensus.limits import MAX_BLOCK_TRANSACTION_BYTES, MAX_TRANSACTION_BYTES


def check_header(block: Block, state: ChainState, verifier: Verifier) -> None:
    if block.height != state.height + 1:
        raise Rejected(f"its height is {block.height}, not {state.height + 1}")
    if block.parent_hash != state.hash:
        raise Rejected("its parent is not the last block")
    if block.time_ms <= state.time_ms:
        raise Rejected("its time is not above its parent's")
    if block.proposer != state.proposer(block.round):
        raise Rejected(f"round {block.round} is not its proposer's turn")
    if block.app_hash != state.app_hash:
        raise Rejected("it builds on another application state")
    if block.reputation_hash != state.reputation_hash:
        raise Rejected("it builds on another reputation ledger")
    verifier.check(block.first_proposal)
    verifier.vrf_output(block.proposer, state.vrf_input(), block.vrf_proof)


def check_precommits(block: Block, state: ChainState, roster: Roster, verifier: Verifier) -> None:
    _check_ascending([(vote.height, vote.validator) for vote in block.precommits], "precommits")
    unsettled = {recent.height: recent for recent in state.unsettled}
    powers = {height: roster.powers_at(height) for height in unsettled}
    power_by_round: dict[int, int] = defaultdict(int)  # of the precommits for the parent
    for vote in block.precommits:
        recent = unsettled.get(vote.height)
        if vote.step != PRECOMMIT:
            raise Rejected("it carries a prevote")
        if is_late_approval(vote, roster, block.height):
            verifier.check(vote)
            continue
        if recent is None or vote.block_hash != recent.hash:
            raise Rejected("it carries a precommit that is for no recent block")
        if vote.validator in recent.voters:
            raise Rejected("it carries a precommit that the chain already holds")
        verifier.check_among(powers[vote.height], vote)
        if vote.height == state.height:
            power_by_round[vote.round] += powers[vote.height].each[vote.validator]
    if state.height and max(power_by_round.values(), default=0) < powers[state.height].quorum:
        raise Rejected("it lacks a quorum of precommits, from one round, for its parent")


def check_block_evidence(
    block: Block, state: ChainState, roster: Roster, verifier: Verifier
) -> None:
    _check_ascending([evidence.offence for evidence in block.evidence], "pieces of evidence")
    for evidence in block.evidence:
        if evidence.first.height > block.height:
            raise Rejected("it carries evidence from a later height")
        if has_expired(evidence.first.height, block.height):
            raise Rejected("it carries evidence that has expired")
        if evidence.offence in state.punished:
            raise Rejected("it carries evidence of an offence that was already punished")
        check_evidence(evidence, roster, verifier)


def check_evidence(evidence: Evidence, roster: Roster, verifier: Verifier) -> None:
    if slot(evidence.first) != slot(evidence.second):
        raise Rejected("the two messages of the evidence are for different slots")
    if evidence.first.claim >= evidence.second.claim:
        raise Rejected("the two messages of the evidence agree, or are out of order")
    verifier.check_among(roster.powers_at(evidence.first.height), evidence.first)
    verifier.check(evidence.second)


def check_size(block: Block) -> None:
    if sum(map(len, block.transactions)) > MAX_BLOCK_TRANSACTION_BYTES:
        raise Rejected(f"its transactions exceed {MAX_BLOCK_TRANSACTION_BYTES} bytes")


def check_transaction_list(block: Block) -> None:
    check_size(block)
    if len(set(block.transaction_hashes)) != len(block.transactions):
        raise Rejected("it carries a transaction twice")


def transaction_problem(transaction: bytes, application: Application) -> str | None:
    if not 0 < len(transaction) <= MAX_TRANSACTION_BYTES:
        return f"a transaction holds 1 to {MAX_TRANSACTION_BYTES} bytes"
    return application.check(transaction)


def check_commit(decided: Decided, roster: Roster, verifier: Verifier) -> None:
    block, commit = decided.block, decided.commit
    powers = roster.powers_at(block.height)
    signers = {vote.validator for vote in commit}
    if len(signers) != len(commit) or powers.of(signers) < powers.quorum:
        raise Rejected("its commit is not a quorum of distinct validators")
    expected = (PRECOMMIT, block.height, commit[0].round, block.hash)
    for vote in commit:
        if (vote.step, vote.height, vote.round, vote.block_hash) != expected:
            raise Rejected("its commit holds a vote that is no precommit for it in that round")
        verifier.check_among(powers, vote)


def _check_ascending(keys: Sequence[tuple[int, int]], what: str) -> None:
    if any(earlier >= later for earlier, later in pairwise(keys)):
        raise Rejected(f"its {what} are repeated or out of order")
