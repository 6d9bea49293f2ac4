"""Blocks, and blocks with the precommits that decided them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from consensus.chain.messages import (
    NO_ROUND,
    UNSIGNED,
    AnyVote,
    Evidence,
    Height,
    Proposal,
    Round,
    ValidatorIndex,
    Votes,
)
from consensus.codec import Record, encode
from consensus.crypto.hashing import Hash, tagged_hash, transaction_hash
from consensus.crypto.keys import Signature
from consensus.crypto.vrf import PROOF_BYTES
from consensus.limits import MAX_BLOCK_EVIDENCE, MAX_BLOCK_PRECOMMITS, MAX_BLOCK_TRANSACTIONS

Transactions = Annotated[tuple[bytes, ...], Meta(max_length=MAX_BLOCK_TRANSACTIONS)]


class Block(Record, frozen=True, dict=True):
    height: Height
    parent_hash: Hash
    time_ms: Annotated[int, Meta(ge=0, le=2**53)]
    proposer: ValidatorIndex
    round: Round  # in which it was first proposed
    vrf_proof: Annotated[bytes, Meta(min_length=PROOF_BYTES, max_length=PROOF_BYTES)]
    app_hash: Hash  # this and the next are of the state after the parent
    reputation_hash: Hash
    transactions: Transactions
    precommits: Annotated[tuple[AnyVote, ...], Meta(max_length=MAX_BLOCK_PRECOMMITS)]
    evidence: Annotated[tuple[Evidence, ...], Meta(max_length=MAX_BLOCK_EVIDENCE)]
    signature: Signature = UNSIGNED

    @cached_property
    def transaction_hashes(self) -> tuple[bytes, ...]:
        return tuple(map(transaction_hash, self.transactions))

    @cached_property
    def hash(self) -> bytes:
        """Covers everything but the signature, with each transaction standing as its hash."""
        outline = replace(self, transactions=self.transaction_hashes, signature=UNSIGNED)
        return tagged_hash(b"block", encode(outline))

    @cached_property
    def first_proposal(self) -> Proposal:
        """The block's signature is that of its first proposal, which saves all a verification."""
        return Proposal(self.height, self.round, self.hash, NO_ROUND, self.proposer, self.signature)

    def reuse_hashes(self, known: Mapping[bytes, bytes]) -> None:
        """Fill in `transaction_hashes` from hashes by transaction: a lookup is far cheaper."""
        hashes = [known.get(each) or transaction_hash(each) for each in self.transactions]
        vars(self)["transaction_hashes"] = tuple(hashes)

    def signed_with(self, first_proposal: Proposal) -> "Block":
        signed = replace(self, signature=first_proposal.signature)
        vars(signed).update(transaction_hashes=self.transaction_hashes, hash=self.hash)
        return signed


class Decided(Record, frozen=True):
    block: Block
    commit: Votes  # a quorum of precommits from one round
