"""What must hold among honest nodes, checked at each commit and each send."""

from collections.abc import Sequence

from consensus.chain.chain import ChainUpdate
from consensus.chain.messages import Signed, slot
from consensus.chain.state import ChainState
from consensus.gossip.frames import Frame, ProposalFrame, VotesFrame
from devnet.scenario.scenario import Scenario

_REMEMBERED_HEIGHTS = 200


class Violation(Exception):
    """Safety is broken."""


class Invariants:
    def __init__(self, scenario: Scenario) -> None:
        self._names = names = scenario.names
        self._powers = {1: list(scenario.powers.each)}  # from each height at which they change
        self._planned = iter(scenario.plan.changes)
        double_signers = scenario.double_signers()
        self.honest = {index for index, name in enumerate(names) if name not in double_signers}
        # Whose commits count. Any node commits only on a quorum, so all do if none is honest.
        self.witnesses = self.honest or set(range(len(names)))
        self._committed: dict[int, tuple[int, ChainUpdate]] = {}
        self._claims: dict[int, dict[tuple[int, ...], tuple[bytes, int]]] = {}

    def check_commit(self, validator: int, update: ChainUpdate) -> ChainUpdate:
        """Returns the first update of that height, which this one has been found to match."""
        state = update.state
        self._check_power(validator, update)
        if state.height not in self._committed:
            self._follow_changes(state)
        first, earlier = self._committed.setdefault(state.height, (validator, update))
        for what, ours, theirs in (
            ("blocks", state.hash, earlier.state.hash),
            ("ledgers", state.reputation_hash, earlier.state.reputation_hash),
            ("proposers", state.order, earlier.state.order),
            ("validators", state.membership, earlier.state.membership),
        ):
            if ours != theirs:
                names = f"{self._names[first]} and {self._names[validator]}"
                raise Violation(f"fork: {names} have different {what} at height {state.height}")
        for evidence in update.decided.block.evidence:
            if evidence.first.validator in self.honest:
                self._report(evidence.first)
        self._claims.pop(state.height - _REMEMBERED_HEIGHTS, None)
        return earlier

    def check_sent(self, validator: int, frame: Frame) -> None:
        messages: Sequence[Signed] = ()
        if isinstance(frame, VotesFrame):
            messages = frame.votes
        elif isinstance(frame, ProposalFrame):
            messages = (frame.proposal,)
        for message in messages:
            if message.validator == validator:
                claims = self._claims.setdefault(message.height, {})
                if claims.setdefault(slot(message), message.claim) != message.claim:
                    self._report(message)

    def _check_power(self, validator: int, update: ChainUpdate) -> None:
        """With a sum of its own, so that it shares no error with the engine."""
        signers = {vote.validator for vote in update.decided.commit}
        powers = next(
            each for since, each in reversed(self._powers.items()) if since <= update.state.height
        )
        if 3 * sum([powers[each] for each in signers]) <= 2 * sum(powers):
            name, height = self._names[validator], update.state.height
            raise Violation(f"{name} committed block {height} on two thirds of the power or less")

    def _follow_changes(self, state: ChainState) -> None:
        """Only what the operators approved comes into force, in order, and never early."""
        height = state.height + 1
        for step in state.membership.steps if state.membership else ():
            if step.height != height:
                continue
            name, planned = self._names[step.validator], next(self._planned, None)
            if (
                not planned
                or (name, step.power) != (planned.validator, planned.power)
                or height < planned.at
            ):
                raise Violation(f"{name} got the power {step.power} at height {height}, unapproved")
            powers = self._powers.setdefault(height, list(self._powers[max(self._powers)]))
            powers[step.validator] = step.power

    def _report(self, message: Signed) -> None:
        name = self._names[message.validator]
        raise Violation(f"{name} signed twice at height {message.height}, round {message.round}")
