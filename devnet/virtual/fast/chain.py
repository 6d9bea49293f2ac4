"""The committed chain: what its blocks tell the ledger. Read it beside consensus/chain/state.py."""

from collections import deque
from dataclasses import dataclass, field
from hashlib import sha256

import numpy

from consensus.chain.reports import Settled, agreed_delay_ms
from consensus.chain.rounds import missed_before, rounds_of
from consensus.codec import encode
from consensus.limits import SETTLEMENT_HEIGHTS
from consensus.power import Powers
from consensus.reputation.ledger import Ledger, Snapshot
from consensus.reputation.policy import BlockFacts, Outcome
from devnet.faults.kinds.censor import within
from devnet.record.history import History
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.roster import Roster
from devnet.virtual.fast.times import NEVER, Times, indices
from node.records import NO_FIGURE, HeightRecord, PowerChange, with_debts

_VOTED, _SILENT = Outcome(True), Outcome(False)


@dataclass(slots=True)
class Block:
    proposer: int
    round: int
    made_ms: float
    time_ms: int  # by its proposer's clock
    is_empty: bool
    censored: frozenset[int]  # whose precommits it leaves out, where the rules allow


@dataclass(slots=True)
class Decision:
    block: Block
    round: int
    first_ms: float  # when the first honest node committed
    committed: Times
    precommitted: Times  # when each node signed its precommit for the block, in whichever round
    delays: Times  # of those precommits
    reports_ms: dict[int, int] = field(default_factory=dict)  # in them


@dataclass(slots=True)
class _Unsettled:
    height: int
    powers: Powers
    decision: Decision
    missed: tuple[int, ...]
    departed: Times  # of the precommits
    awaited: set[int]  # those who have signed one that no block carries yet
    voters: set[int] = field(default_factory=set)


class Chain:
    def __init__(self, scenario: Scenario, seed: int, links: Links) -> None:
        self.timing = scenario.timing()
        self.history = History(scenario.names, scenario.powers.each)
        self.height, self.time_ms = 0, START_MS
        self._seed = self._hash = b"amends/fast\0%d" % seed
        self._links = links
        self._unsettled: deque[_Unsettled] = deque()
        self._policy, self._settings = scenario.policy, scenario.reputation
        self._first_powers = scenario.first_powers
        self._ledger = self.new_ledger()
        self.roster = Roster(scenario, self._ledger.takes_changes)
        self._read_ledger()

    def new_ledger(self) -> Ledger:
        powers = self._first_powers
        return Ledger(len(powers), self._policy, self._settings, powers, self.timing)

    def snapshot(self) -> Snapshot:
        return self._ledger.snapshot()

    def proposer(self, round: int) -> int:
        return self._order[round % len(self._order)]

    def commit(self, decision: Decision, transactions: int) -> None:
        block, roster, powers = decision.block, self.roster, self.roster.powers
        voters = self._carry_precommits(block)
        settled, reported = self._settle()
        facts = BlockFacts(
            height=self.height + 1,
            proposer=block.proposer,
            missed=missed_before(block.round, self._order),
            voters=voters,
            settled=settled,
            time_ms=block.time_ms,
            settled_proposer=reported.proposer,
            delay_ms=reported.delay_ms,
            settled_round=reported.round,
            absent=roster.parent_powers.absent_of(len(powers.each)),
        )
        self._ledger.observe(facts)
        changes = roster.close(facts.height)
        if changes and roster.powers.each != powers.each:
            self._ledger.change_powers(roster.powers.each)
        self.height, self.time_ms = facts.height, block.time_ms
        self._read_ledger()
        self._await_precommits(decision, powers, facts.missed)
        self._record(decision, facts, transactions, changes)

    def precommit_late(self, caught_up: Times) -> None:
        """A node that catches up earns credit for the blocks that are not settled yet."""
        for recent in self._unsettled:
            decision = recent.decision
            is_late = (caught_up < decision.committed) & (caught_up < decision.precommitted)
            decision.committed = numpy.minimum(decision.committed, caught_up)
            decision.precommitted = numpy.where(is_late, caught_up, decision.precommitted)
            recent.departed = numpy.where(
                is_late, self._links.departures(caught_up), recent.departed
            )
            recent.awaited |= (
                set(indices(is_late)).intersection(recent.powers.present) - recent.voters
            )

    def _read_ledger(self) -> None:
        """The draws go by the seed and the height alone, so all policies get the same luck."""
        self.standings = self._ledger.standings()
        seed = sha256(self._seed + b"/%d" % self.height).digest()
        self._order = rounds_of(self._ledger.order(seed), self.roster.powers)

    def _carry_precommits(self, block: Block) -> frozenset[int]:
        """A block has all that had reached its proposer, and that the chain does not hold."""
        voters: set[int] = set()
        proposer = block.proposer
        for recent in self._unsettled:
            if recent.awaited:
                reached = recent.departed + recent.decision.delays[proposer]
                arrivals = self._links.handed_over(reached, proposer)
                arrivals[proposer] = recent.decision.precommitted[proposer]
                carried = recent.awaited.intersection(indices(arrivals <= block.made_ms))
                if block.censored and recent is self._unsettled[-1]:
                    spare = recent.powers.of(carried) - recent.powers.quorum
                    carried -= within(spare, sorted(carried & block.censored), recent.powers.each)
                else:
                    carried -= block.censored
                recent.awaited -= carried
                recent.voters |= carried
                voters |= carried
                self.roster.hear(recent.height, carried)
        return frozenset(voters)

    def _settle(self) -> tuple[tuple[Outcome | None, ...], Settled]:
        if len(self._unsettled) < SETTLEMENT_HEIGHTS:
            return (), Settled()
        recent = self._unsettled.popleft()
        voters, validators = recent.voters, len(self.roster.powers.each)
        outcomes: list[Outcome | None] = [
            _VOTED if index in voters else _SILENT for index in range(validators)
        ]
        for index in recent.powers.absent_of(validators):
            outcomes[index] = None
        for index in recent.missed:
            outcomes[index] = Outcome(index in voters, missed_turn=True)
        signed_ms = recent.decision.reports_ms
        carried_ms = {index: signed_ms[index] for index in voters if index in signed_ms}
        delay_ms = agreed_delay_ms(carried_ms, recent.powers)
        decision = recent.decision
        return tuple(outcomes), Settled(decision.block.proposer, delay_ms, decision.round)

    def _await_precommits(
        self, decision: Decision, powers: Powers, missed: tuple[int, ...]
    ) -> None:
        signed = decision.precommitted
        departed = self._links.departures(signed, closed_ms=decision.first_ms)
        awaited = set(indices(signed < NEVER))
        self._unsettled.append(_Unsettled(self.height, powers, decision, missed, departed, awaited))

    def _record(
        self,
        decision: Decision,
        facts: BlockFacts,
        transactions: int,
        changes: tuple[PowerChange, ...],
    ) -> None:
        block, standings, committed_ms = decision.block, self.standings, int(decision.first_ms)
        voted = [None if outcome is None else outcome.voted for outcome in facts.settled]
        if changes and voted:
            voted += [None] * (len(standings) - len(voted))
        course = (block.proposer, block.round, block.time_ms, committed_ms, transactions, voted)
        self._hash = sha256(self._hash + encode(course)).digest()
        record = HeightRecord(
            height=self.height,
            hash=self._hash.hex(),
            time_ms=block.time_ms,
            proposer=block.proposer,
            round=block.round,
            missed=facts.missed,
            accused=(),
            transactions=transactions,
            voted=voted,
            rates=[NO_FIGURE if each.rate is None else each.rate for each in standings],
            degrees=[NO_FIGURE if each.degree is None else each.degree for each in standings],
            weights=[each.weight for each in standings],
            eligible=[each.eligible for each in standings],
            deciding_round=decision.round,
            committed_ms=committed_ms,
            changes=changes,
        )
        self.history.append(with_debts(record, self.history.latest, self._ledger.debts))
