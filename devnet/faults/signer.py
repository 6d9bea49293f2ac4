"""Faults in what a validator signs: it declines, or signs something else."""

from collections.abc import Sequence
from random import Random

from msgspec.structs import replace

from consensus.chain.block import Block
from consensus.chain.messages import NIL, NO_ROUND, PRECOMMIT, Proposal, Vote, VoteStep
from consensus.crypto.keys import PrivateKey
from consensus.genesis import Genesis, quorum
from consensus.signing_record import SigningRecord
from consensus.voting.signer import Signer
from devnet.faults.kinds import Fault

# These need nothing but the signer.
SIGNING_KINDS = {"withhold", "wrong-vote", "invalid-block", "censor", "flaky", "script"}


class FaultySigner(Signer):
    def __init__(
        self, key: PrivateKey, genesis: Genesis, record: SigningRecord, chance: Random
    ) -> None:
        super().__init__(key, genesis, record)
        self._genesis = genesis
        self._chance = chance
        self.faults: Sequence[Fault] = ()

    def vote(self, step: VoteStep, height: int, round: int, block_hash: bytes) -> Vote | None:
        for fault in self.faults:
            if fault.kind == "wrong-vote":
                block_hash = self._chance.choice([NIL, self._chance.randbytes(32)])
            elif step != PRECOMMIT:
                continue
            elif fault.kind == "flaky" and self._happens(fault.probability):
                # Nil rather than silence: if several fell silent at once, no round could end.
                block_hash = NIL
            elif fault.kind == "script" and _is_marked_zero(fault, height):
                return None
        return super().vote(step, height, round, block_hash)

    def precommit_decided(self, height: int, round: int, block_hash: bytes) -> Vote | None:
        if any(fault.kind in ("flaky", "wrong-vote") for fault in self.faults):
            return self.vote(PRECOMMIT, height, round, block_hash)  # a spoilt one is not made good
        return super().precommit_decided(height, round, block_hash)

    def propose(self, block: Block, round: int, valid_round: int) -> tuple[Proposal, Block] | None:
        is_new = valid_round == NO_ROUND
        for fault in self.faults:
            if fault.kind == "withhold" or (fault.kind == "flaky" and self._skips_turn(fault)):
                return None
            if fault.kind == "invalid-block" and is_new:
                block = self._broken(block)
            elif fault.kind == "censor" and is_new:
                block = self._censored(block, fault.victims or self._genesis.names)
        return super().propose(block, round, valid_round)

    def _skips_turn(self, flaky: Fault) -> bool:
        own = flaky.proposal_probability
        return self._happens(flaky.probability if own is None else own)

    def _happens(self, probability: float | None) -> bool:
        return self._chance.random() < (probability or 0)

    def _broken(self, block: Block) -> Block:
        noise = self._chance.randbytes
        breakages: list[dict[str, object]] = [
            {"parent_hash": noise(32)},
            {"time_ms": 0},
            {"app_hash": noise(32)},
            {"reputation_hash": noise(32)},
            {"vrf_proof": noise(len(block.vrf_proof))},
            {"transactions": (b"",)},
        ]
        return replace(block, **self._chance.choice(breakages))

    def _censored(self, block: Block, victims: Sequence[str]) -> Block:
        names = self._genesis.names
        unwanted = [
            vote
            for vote in block.precommits
            if names[vote.validator] in victims and vote.validator != self.index
        ]
        for_parent = [vote for vote in block.precommits if vote.height == block.height - 1]
        if len({vote.round for vote in for_parent}) > 1:
            spare = 0  # some of them are not of the quorum's round, so any could be needed
        else:
            spare = len(for_parent) - quorum(len(names))
        dropped = {vote for vote in unwanted if vote.height < block.height - 1}
        dropped.update([vote for vote in unwanted if vote in for_parent][: max(spare, 0)])
        return replace(block, precommits=tuple(v for v in block.precommits if v not in dropped))


def _is_marked_zero(script: Fault, height: int) -> bool:
    offset = height - script.start
    in_span = offset >= 0 and (script.until is None or height < script.until)
    return in_span and (script.outcomes or "")[offset : offset + 1] == "0"
