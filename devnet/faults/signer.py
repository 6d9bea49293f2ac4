"""The signer of a devnet's node, which shows the adversaries what it is about to sign."""

from collections.abc import Sequence
from functools import partial

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, PRECOMMIT, Change, Proposal, Vote, VoteStep
from consensus.voting.signer import Signer
from devnet.faults import conduct
from devnet.faults.adversary import SKIP
from devnet.faults.handler import dated, reported
from devnet.faults.layer import Layer


class FaultySigner(Signer):
    layers: Sequence[Layer] = ()
    _spoilt = (0, 0)  # the height and round of the last precommit that an adversary changed

    def vote(
        self,
        step: VoteStep,
        height: int,
        round: int,
        block_hash: bytes,
        delay_ms: int | None = None,
        change: Change | None = None,
    ) -> Vote | None:
        for layer in self.layers:
            vote = Vote(step, height, round, block_hash, self.index)
            answer = layer.ask("on_vote", conduct.as_block_hash, vote)
            if step == PRECOMMIT and answer not in (None, block_hash):
                self._spoilt = (height, round)
            if answer is SKIP:
                return None
            block_hash = answer or block_hash
        delay_ms = None if block_hash == NIL else reported(self.layers, delay_ms)
        return super().vote(step, height, round, block_hash, delay_ms, change)

    def precommit_decided(
        self,
        height: int,
        round: int,
        block_hash: bytes,
        delay_ms: int | None = None,
        change: Change | None = None,
    ) -> Vote | None:
        if self._spoilt == (height, round):  # or the engine would make it good at once
            return None
        return super().precommit_decided(height, round, block_hash, delay_ms, change)

    def propose(self, block: Block, round: int, valid_round: int) -> tuple[Proposal, Block] | None:
        for layer in self.layers if valid_round == NO_ROUND else ():
            if (time_ms := dated([layer], block.time_ms)) != block.time_ms:
                block = replace(block, time_ms=time_ms)
            check = partial(conduct.as_block, original=block, names=layer.me.names)
            if (answer := layer.ask("on_block", check, block)) is SKIP:
                return None
            block = answer or block
        return super().propose(block, round, valid_round)
