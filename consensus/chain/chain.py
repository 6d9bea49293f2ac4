"""The committed chain as one node sees it: judges the next block, and executes it."""

from collections.abc import Collection, Container, Sequence
from typing import Protocol

import msgspec

from consensus.chain import validation
from consensus.chain.application import Application, State, Writes
from consensus.chain.approvals import count_approvals
from consensus.chain.block import Block, Decided
from consensus.chain.messages import Change
from consensus.chain.reports import Reports
from consensus.chain.roster import Roster
from consensus.chain.state import ChainState, genesis_state, new_ledger, next_state
from consensus.chain.verifier import Verifier
from consensus.errors import BrokenInvariant, Rejected
from consensus.genesis import Genesis
from consensus.power import Powers
from consensus.reputation.ledger import Ledger, takes_no_changes


class ChainUpdate(msgspec.Struct, frozen=True):
    """What one block changes. It is stored as a whole or not at all."""

    decided: Decided
    state: ChainState
    writes: Writes


class Archive(Protocol):
    """Read access to the blocks that the driver has stored."""

    def latest_state(self) -> ChainState | None: ...

    def decided(self, height: int) -> Decided: ...

    def value(self, key: bytes) -> bytes | None: ...

    def transaction_heights(self, hashes: Sequence[bytes]) -> dict[bytes, int]:
        """The height of each of these transactions that is committed."""


class Chain:
    def __init__(
        self, genesis: Genesis, application: Application, archive: Archive, verifier: Verifier
    ) -> None:
        self.genesis = genesis
        self.application = application
        self.archive = archive
        self.verifier = verifier
        self.state = archive.latest_state() or genesis_state(genesis)
        self._follow(Roster(genesis, self.state.membership))
        self._ledger = new_ledger(genesis)
        self._ledger.restore(self.state.ledger)
        unsettled = [archive.decided(recent.height).block for recent in self.state.unsettled]
        self._reports = Reports(unsettled)
        # What the archive lacks so far. One event can commit many blocks.
        self._unstored: list[ChainUpdate] = []

    def check(self, block: Block, known_good: Container[bytes] = ()) -> None:
        """`known_good` holds the hashes of transactions known to be valid and uncommitted."""
        validation.check_header(block, self.state, self.verifier)
        validation.check_precommits(block, self.state, self.roster, self.verifier)
        validation.check_block_evidence(block, self.state, self.roster, self.verifier)
        validation.check_transaction_list(block)
        unknown = {
            tx_hash: transaction
            for tx_hash, transaction in zip(
                block.transaction_hashes, block.transactions, strict=True
            )
            if tx_hash not in known_good
        }
        for transaction in unknown.values():
            if problem := validation.transaction_problem(transaction, self.application):
                raise Rejected(f"it carries an invalid transaction: {problem}")
        if unknown and self.transaction_heights(unknown):
            raise Rejected("it carries a transaction that is already committed")

    def check_decided(self, decided: Decided, known_good: Container[bytes]) -> None:
        """The next block, as a peer says that it was decided."""
        block = decided.block
        validation.check_commit(decided, self.roster, self.verifier)
        self.verifier.check(block.first_proposal)  # the one part that the commit does not cover
        try:
            self.check(block, known_good)
        except Rejected as reason:
            raise BrokenInvariant(
                f"a quorum committed block {block.height}, but {reason}; either this node's policy "
                "or application is not deterministic, or a third of the power is faulty"
            ) from None

    @property
    def takes_changes(self) -> bool:
        return self.genesis.rules.has_changes and self._ledger.takes_changes

    def check_change(self, change: Change) -> None:
        """Whether the validators could approve it now."""
        if not self.genesis.rules.has_changes:
            raise Rejected(
                f"a chain of version {self.genesis.version} keeps its validators; a change needs "
                "a new chain, so make one with amends up or amends init"
            )
        if not self._ledger.takes_changes:
            raise Rejected(takes_no_changes(self.genesis.policy))
        self.roster.check(change, self.state.height + 1)

    def commit(self, decided: Decided) -> None:
        """Execute a block that has passed `check`."""
        block, state = decided.block, self.state
        app_state = State(self._value)
        self.application.apply(block.transactions, app_state)
        app_hash = self.application.state_hash(state.app_hash, app_state)
        if len(app_hash) != 32:
            raise BrokenInvariant("the application's state_hash must return 32 bytes")
        roster = self._roster_after(block)
        self.state = self._state_after(block, app_hash, self._ledger, roster)
        self._follow(roster)
        self._reports.add(block)
        self._unstored.append(ChainUpdate(decided, self.state, app_state.writes))

    def order_after(self, block: Block) -> tuple[int, ...]:
        """The proposers of the next height, were this block committed."""
        ledger = new_ledger(self.genesis)
        ledger.restore(self.state.ledger)
        return self._state_after(
            block, self.state.app_hash, ledger, self._roster_after(block)
        ).order

    def decided(self, height: int) -> Decided:
        unstored = (each.decided for each in self._unstored if each.state.height == height)
        return next(unstored, None) or self.archive.decided(height)

    def take_updates(self) -> list[ChainUpdate]:
        """Hand over the new updates. The archive must hold them before the next call."""
        updates, self._unstored = self._unstored, []
        return updates

    def transaction_heights(self, hashes: Collection[bytes]) -> dict[bytes, int]:
        heights = self.archive.transaction_heights(list(hashes))
        for update in self._unstored:
            block = update.decided.block
            heights.update(
                (each, block.height) for each in block.transaction_hashes if each in hashes
            )
        return heights

    def _follow(self, roster: Roster) -> None:
        self.roster = roster
        self.powers: Powers = roster.powers_at(self.state.height + 1)  # of the open height
        self.verifier.learn(roster.keys)

    def _roster_after(self, block: Block) -> Roster:
        return count_approvals(self.roster, block) if self._ledger.takes_changes else self.roster

    def _state_after(
        self, block: Block, app_hash: bytes, ledger: Ledger, roster: Roster
    ) -> ChainState:
        state, reported = self.state, self._reports.settled_by(block, roster)
        output = self.verifier.vrf_output(block.proposer, state.vrf_input(), block.vrf_proof)
        return next_state(state, block, output, app_hash, reported, ledger, roster)

    def _value(self, key: bytes) -> bytes | None:
        for update in reversed(self._unstored):
            if key in update.writes:
                return update.writes[key]
        return self.archive.value(key)
