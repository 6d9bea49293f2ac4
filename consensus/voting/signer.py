"""The one holder of the key. It never signs two claims for a slot, across restarts too."""

from typing import TypeVar

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import (
    NO_ROUND,
    PRECOMMIT,
    ApprovingVote,
    Change,
    Proposal,
    ReportingVote,
    Signed,
    Vote,
    VoteStep,
    signed_bytes,
)
from consensus.chain.roster import Roster
from consensus.crypto.keys import PrivateKey
from consensus.genesis import Genesis
from consensus.limits import MAX_VALIDATORS
from consensus.signing_record import SigningRecord

Message = TypeVar("Message", Proposal, Vote)

NO_NUMBER = MAX_VALIDATORS  # of a key that the chain does not know


class Signer:
    def __init__(self, key: PrivateKey, genesis: Genesis, record: SigningRecord) -> None:
        self.record = record
        self._key = key
        self._genesis_hash = genesis.hash
        self.follow(Roster(genesis))

    def follow(self, roster: Roster) -> None:
        number = roster.number_of(self._key.public)
        self.index = NO_NUMBER if number is None else number

    def prove(self, alpha: bytes) -> bytes:
        return self._key.prove(alpha)

    def vote(
        self,
        step: VoteStep,
        height: int,
        round: int,
        block_hash: bytes,
        delay_ms: int | None = None,
        change: Change | None = None,
    ) -> Vote | None:
        fields = step, height, round, block_hash, self.index
        if change is not None:
            return self._sign(ApprovingVote(*fields, delay_ms=delay_ms, change=change))
        return self._sign(
            Vote(*fields) if delay_ms is None else ReportingVote(*fields, delay_ms=delay_ms)
        )

    def precommit_decided(
        self,
        height: int,
        round: int,
        block_hash: bytes,
        delay_ms: int | None = None,
        change: Change | None = None,
    ) -> Vote | None:
        """In the deciding round or the first free one after it, since any round earns credit.

        Otherwise a proposer could cost this validator its outcome, by a block so timed that it
        precommits nil.
        """
        record = self.record if self.record.height == height else SigningRecord()
        taken = {each.round: each.block_hash for each in record.messages if each.step == PRECOMMIT}
        if block_hash in taken.values():
            return None
        round = max(round, record.round - 1)
        while round in taken:
            round += 1
        return self.vote(PRECOMMIT, height, round, block_hash, delay_ms, change)

    def propose(self, block: Block, round: int, valid_round: int) -> tuple[Proposal, Block] | None:
        proposal = self._sign(Proposal(block.height, round, block.hash, valid_round, self.index))
        if proposal is None:
            return None
        return proposal, block.signed_with(proposal) if valid_round == NO_ROUND else block

    def _sign(self, message: Message) -> Message | None:
        """None if the slot is taken or may have been."""
        record = self.record
        if message.height > record.height:
            record = SigningRecord(message.height)
        if message.height < record.height or message.round < record.round - 1:
            return None
        if any(
            (each.round, each.step) == (message.round, message.step) for each in record.messages
        ):
            return None
        signature = self._key.sign(signed_bytes(message, self._genesis_hash))
        signed = replace(message, signature=signature)
        round = max(record.round, message.round)
        kept: list[Signed] = [each for each in record.messages if each.round >= round - 1]
        self.record = replace(record, round=round, messages=(*kept, signed))
        return signed
