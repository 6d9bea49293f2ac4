"""Counts the approvals in a block's precommits, until more than two thirds want one change.

An approval that cannot count is passed over, and never makes a block invalid: its precommit may be
needed for a quorum. A late one has no other use, so a block may carry it only if it counts.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import PRECOMMIT, ApprovingVote, Change, Vote
from consensus.chain.roster import Approval, Roster
from consensus.errors import Rejected
from consensus.limits import (
    APPROVAL_MAX_AGE_HEIGHTS,
    EVIDENCE_MAX_AGE_HEIGHTS,
    MAX_OPEN_APPROVALS,
    SETTLEMENT_HEIGHTS,
)


def count_approvals(roster: Roster, block: Block) -> Roster:
    """The roster after this block. It is the same object if nothing has changed."""
    roster, powers = roster.without_old_steps(block.height), roster.powers_at(block.height)
    approvals = [
        each
        for each in roster.membership.approvals
        if each.validator in powers and block.height - each.height <= APPROVAL_MAX_AGE_HEIGHTS
    ]
    for vote in block.precommits:
        if isinstance(vote, ApprovingVote) and _is_current(vote, roster, block.height):
            approval = Approval(vote.validator, vote.height, vote.change)
            approvals = _with_approval(approvals, approval)
    for change, validators in approvers_by_change(approvals).items():
        if powers.of(validators) >= powers.quorum:
            approvals = [each for each in approvals if each.change.name != change.name]
            if _is_possible(change, roster, block.height):
                roster = roster.with_change(change, block.height)
    if tuple(approvals) == roster.membership.approvals:
        return roster
    return Roster(roster.genesis, replace(roster.membership, approvals=tuple(approvals)))


def approvers_by_change(approvals: Sequence[Approval]) -> dict[Change, list[int]]:
    approvers: dict[Change, list[int]] = {}
    for approval in approvals:
        approvers.setdefault(approval.change, []).append(approval.validator)
    return approvers


def is_late_approval(vote: Vote, roster: Roster, height: int) -> bool:
    """Whether the block of this height may carry it, though its own height is settled.

    Otherwise the faulty could block a change for good, by voting so promptly that the precommits of
    a distant validator always come too late. One that the chain has had is never its newest.
    """
    return (
        isinstance(vote, ApprovingVote)
        and vote.step == PRECOMMIT
        and SETTLEMENT_HEIGHTS < height - vote.height <= EVIDENCE_MAX_AGE_HEIGHTS
        and vote.validator in roster.powers_at(vote.height)
        and not any(
            each.validator == vote.validator and each.height >= vote.height
            for each in roster.membership.approvals
        )
        and _is_current(vote, roster, height)
    )


def _is_current(vote: ApprovingVote, roster: Roster, height: int) -> bool:
    """One that was signed before the latest change may be for that very one, and merely late."""
    is_fresh = vote.height > roster.membership.approved_height
    has_left = any(
        (step.validator, step.power) == (vote.validator, 0) and vote.height < step.height <= height
        for step in roster.membership.steps
    )
    return is_fresh and not has_left and _is_possible(vote.change, roster, height)


def _is_possible(change: Change, roster: Roster, height: int) -> bool:
    try:
        roster.check(change, height)
    except Rejected:
        return False
    return True


def _with_approval(approvals: list[Approval], new: Approval) -> list[Approval]:
    """A validator's later word on a name replaces its earlier one, and its oldest make room."""
    own = [each for each in approvals if each.validator == new.validator]
    outdated = [each for each in own if each.change.name == new.change.name]
    if outdated and outdated[0].height > new.height:
        return approvals
    if not outdated and len(own) == MAX_OPEN_APPROVALS:
        outdated = own[:1]
    return [*[each for each in approvals if each not in outdated], new]
