"""The verified proposals and votes held for one height. It counts; `rules` decides."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, PRECOMMIT, PREVOTE, Proposal, Signed, Vote
from consensus.power import Powers

# An equivocator's further claims are kept only where others' votes show that they matter.
_CLAIMS_PER_SLOT = 2
# Both votes of a validator's two highest rounds. Honest validators at the front are at most one
# round apart, so this is enough to follow them.
_FAR_VOTES_PER_VALIDATOR = 4


class Signers(dict[int, Vote]):
    """The votes for one value, by validator."""

    power = 0


class VoteSet:
    """The prevotes, or the precommits, of one round."""

    def __init__(self) -> None:
        self.by_validator: dict[int, list[Vote]] = {}
        self.by_value: dict[bytes, Signers] = {}
        self.power = 0  # of those who have voted, for whatever
        self.winner: bytes | None = None  # the block hash, or NIL, that has a quorum

    def power_for(self, block_hash: bytes) -> int:
        return self.by_value[block_hash].power if block_hash in self.by_value else 0

    def votes_for(self, block_hash: bytes) -> tuple[Vote, ...]:
        return tuple(self.by_value.get(block_hash, {}).values())


class RoundMessages:
    def __init__(self) -> None:
        self.proposals: list[Proposal] = []
        self.prevotes = VoteSet()
        self.precommits = VoteSet()
        self.senders: set[int] = set()
        self.senders_power = 0

    def votes(self, step: int) -> VoteSet:
        return self.prevotes if step == PREVOTE else self.precommits

    def has_proposal(self, block_hash: bytes) -> bool:
        return any(proposal.block_hash == block_hash for proposal in self.proposals)

    def voters(self, block_hash: bytes) -> set[int]:
        prevoters = self.prevotes.by_value.get(block_hash, ())
        return {*prevoters, *self.precommits.by_value.get(block_hash, ())}

    @property
    def is_contested(self) -> bool:
        return len(self.prevotes.by_value.keys() | self.precommits.by_value.keys()) > 1


class Tally:
    def __init__(self, powers: Powers) -> None:
        self.powers = powers
        self.rounds: defaultdict[int, RoundMessages] = defaultdict(RoundMessages)
        self.blocks: dict[bytes, Block] = {}
        self.decisions: list[tuple[int, bytes]] = []  # rounds and blocks with a precommit quorum
        self.busiest_round = 0  # the highest in which more than a third have spoken
        self.prevoted_round = NO_ROUND  # the highest in which a quorum has prevoted a block
        self.commit: tuple[Vote, ...] = ()  # the precommits that decided the height
        # Whether a rule may hold now that did not before. Most votes change none.
        self.has_news = False
        # Rounds and blocks that an honest validator has voted for, and whose proposal is not here.
        self.unseen_blocks: list[tuple[int, bytes]] = []
        # Rounds beyond the horizon are kept apart, so that a liar cannot fill the memory.
        self.horizon = 1
        self._far: defaultdict[int, list[Vote]] = defaultdict(list)

    def reach(self, round: int) -> None:
        """An honest validator is known to be in this round, so admit it and the next."""
        if round < self.horizon:
            return
        self.horizon = round + 1
        waiting = [vote for votes in self._far.values() for vote in votes]
        self._far.clear()
        self.add_votes(waiting)

    def admits(self, round: int) -> bool:
        return round <= self.horizon

    def is_under_way(self) -> bool:
        """Whether an honest validator has certainly begun this height."""
        return self.busiest_round > 0 or self.rounds[0].senders_power >= self.powers.third

    def is_quorum(self, votes: Sequence[Vote]) -> bool:
        """If their signatures are good."""
        return self.powers.of([vote.validator for vote in votes]) >= self.powers.quorum

    def wants_vote(self, vote: Vote, in_quorum: bool = False) -> bool:
        """Whether a vote would tell anything new, and so is worth verifying."""
        if not self.admits(vote.round):
            far = self._far.get(vote.validator, [])
            has_room = len(far) < _FAR_VOTES_PER_VALIDATOR or vote.round > far[0].round
            return in_quorum or (has_room and vote not in far)
        votes = self.rounds[vote.round].votes(vote.step)
        held = votes.by_validator.get(vote.validator)
        if held is None:
            # A prevote beyond the quorum changes nothing. A precommit earns its signer credit.
            return vote.step == PRECOMMIT or votes.winner != vote.block_hash
        if vote.validator in votes.by_value.get(vote.block_hash, ()):
            return False
        return in_quorum or len(held) < _CLAIMS_PER_SLOT

    def add_vote(self, vote: Vote) -> None:
        if not self.admits(vote.round):
            self._add_far(vote)
            return
        votes = self.rounds[vote.round].votes(vote.step)
        if (signers := votes.by_value.get(vote.block_hash)) is None:
            signers = votes.by_value[vote.block_hash] = Signers()
        elif vote.validator in signers:
            return
        powers, power = self.powers, self.powers.each[vote.validator]
        signers[vote.validator] = vote
        signers.power += power
        if vote.validator not in votes.by_validator:  # an equivocator counts once
            votes.power += power
        votes.by_validator.setdefault(vote.validator, []).append(vote)
        self._count_sender(vote)
        self.has_news |= votes.power >= powers.quorum
        if signers.power - power < powers.third <= signers.power:
            self._on_third(vote)
        if signers.power >= powers.quorum and votes.winner is None:
            votes.winner = vote.block_hash
            self._on_quorum(vote)

    def add_votes(self, votes: Iterable[Vote]) -> None:
        for vote in votes:
            self.add_vote(vote)

    def wants_proposal(self, proposal: Proposal) -> bool:
        if not self.admits(proposal.round):
            return False  # repair brings it again, should its round ever come
        messages = self.rounds[proposal.round]
        if any(held.claim == proposal.claim for held in messages.proposals):
            return False
        if len(messages.proposals) < _CLAIMS_PER_SLOT:
            return True
        has_honest_vote = self.powers.of(messages.voters(proposal.block_hash)) >= self.powers.third
        return has_honest_vote and not messages.has_proposal(proposal.block_hash)

    def add_proposal(self, proposal: Proposal, block: Block) -> None:
        self.rounds[proposal.round].proposals.append(proposal)
        self.blocks.setdefault(block.hash, block)
        self._count_sender(proposal)
        self.has_news = True

    def close(self, commit: tuple[Vote, ...]) -> None:
        """The height is decided, by these precommits. Late ones may still be added."""
        self.commit = commit
        self.blocks.clear()
        self.reach(commit[0].round)
        held = self.rounds[commit[0].round].precommits.by_value.get(commit[0].block_hash, ())
        self.add_votes([vote for vote in commit if vote.validator not in held])

    def precommits_for_decision(self) -> dict[int, Vote]:
        """By validator, from any round."""
        deciding = self.commit[0]
        held: dict[int, Vote] = {}
        # The deciding round comes last and so wins: a parent's quorum must be of one round.
        for round in (*self.rounds, deciding.round):
            held |= self.rounds[round].precommits.by_value.get(deciding.block_hash, {})
        return held

    def _on_third(self, vote: Vote) -> None:
        if vote.block_hash == NIL:
            self.has_news = True
        elif not self.rounds[vote.round].has_proposal(vote.block_hash):
            self.unseen_blocks.append((vote.round, vote.block_hash))

    def _on_quorum(self, vote: Vote) -> None:
        if vote.block_hash == NIL:
            return
        if vote.step == PREVOTE:
            self.prevoted_round = max(self.prevoted_round, vote.round)
        else:
            self.decisions.append((vote.round, vote.block_hash))
        if not self.rounds[vote.round].has_proposal(vote.block_hash):
            self.unseen_blocks.append((vote.round, vote.block_hash))

    def _add_far(self, vote: Vote) -> None:
        far = self._far[vote.validator]
        far.append(vote)
        far.sort(key=lambda each: each.round)
        del far[:-_FAR_VOTES_PER_VALIDATOR]
        there = [each for held in self._far.values() for each in held if each.round == vote.round]
        if self.powers.of([each.validator for each in there]) >= self.powers.third:
            self.reach(vote.round)

    def _count_sender(self, message: Signed) -> None:
        messages = self.rounds[message.round]
        if message.validator in messages.senders:
            return
        messages.senders.add(message.validator)
        messages.senders_power += self.powers.each[message.validator]
        if message.round > self.busiest_round and messages.senders_power >= self.powers.third:
            self.busiest_round, self.has_news = message.round, True
