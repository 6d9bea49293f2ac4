"""The block that a validator proposes when it has no valid value to propose again."""

from consensus.chain.block import Block
from consensus.chain.chain import Chain
from consensus.limits import MAX_BLOCK_TRANSACTION_BYTES
from consensus.pools.mempool import Mempool, batches
from consensus.voting.inbox import Inbox
from consensus.voting.signer import Signer


def new_block(
    chain: Chain, mempool: Mempool, inbox: Inbox, signer: Signer, round: int, now_ms: int
) -> Block:
    state = chain.state
    proof = signer.prove(state.vrf_input())
    chain.verifier.trust_proof(signer.index, state.vrf_input(), proof)
    block = Block(
        height=state.height + 1,
        parent_hash=state.hash,
        time_ms=max(now_ms, state.time_ms + 1),
        proposer=signer.index,
        round=round,
        vrf_proof=proof,
        app_hash=state.app_hash,
        reputation_hash=state.reputation_hash,
        transactions=next(batches(mempool.pending.values(), MAX_BLOCK_TRANSACTION_BYTES), ()),
        precommits=inbox.precommits_for_block(),
        evidence=inbox.evidence.for_block(state.height + 1, chain.roster),
    )
    block.reuse_hashes(mempool.hashes)
    return block
