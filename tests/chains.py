"""Chains and messages made by hand, with every key in reach."""

from hashlib import sha512

from msgspec.structs import replace
from nacl import bindings

from consensus.chain.block import Block, Decided
from consensus.chain.chain import Chain
from consensus.chain.memory_archive import MemoryArchive
from consensus.chain.messages import PRECOMMIT, PREVOTE, Evidence, Proposal, Vote, signed_bytes
from consensus.chain.verifier import Verifier
from consensus.codec import encode
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.events import FrameReceived, PeerConnected
from consensus.gossip.frames import ProposalFrame, StatusFrame, VotesFrame, decode_frame
from consensus.signing_record import SigningRecord
from consensus.voting.signer import Signer
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from node.applications import KeyValueStore

NOW_MS = 1_000_000


def claims(height):
    return StatusFrame(height, 0, (), ())


def second_signature(forge, message):
    """The message with another valid signature. Ed25519's nonce is the signer's own choice."""

    def scalar(data):
        return bindings.crypto_core_ed25519_scalar_reduce(data.ljust(64, b"\0"))

    clamped = int.from_bytes(sha512(message.validator.to_bytes(32, "big")).digest()[:32], "little")
    secret = scalar((clamped & (2**254 - 8) | 2**254).to_bytes(32, "little"))
    nonce = scalar(b"any")
    point = bindings.crypto_scalarmult_ed25519_base_noclamp(nonce)
    signed = forge.keys[message.validator].public + signed_bytes(message, forge.genesis.hash)
    product = bindings.crypto_core_ed25519_scalar_mul(
        scalar(sha512(point + signed).digest()), secret
    )
    return replace(
        message, signature=point + bindings.crypto_core_ed25519_scalar_add(nonce, product)
    )


class Forge:
    def __init__(self, nodes=4, policy="round-robin", time_ms=0, powers=(), version=2, **keys):
        listed = tuple(Member(f"node{index}", power) for index, power in enumerate(powers))
        blueprint = Blueprint(nodes=nodes, listed=listed, policy=policy, **keys)
        self.keys = [PrivateKey(index.to_bytes(32, "big")) for index in range(blueprint.nodes)]
        self.genesis = blueprint.genesis([key.public for key in self.keys], time_ms)
        if version == 1:
            plain = tuple(replace(each, power=None) for each in self.genesis.validators)
            self.genesis = replace(self.genesis, version=1, validators=plain)
        self.chain = self.new_chain(MemoryArchive())
        self.updates = []

    def new_chain(self, archive):
        return Chain(self.genesis, KeyValueStore(), archive, Verifier(self.genesis))

    def sign(self, message):
        signature = self.keys[message.validator].sign(signed_bytes(message, self.genesis.hash))
        return replace(message, signature=signature)

    def vote(self, step, validator, block_hash, round=0, height=None):
        height = self.chain.state.height + 1 if height is None else height
        return self.sign(Vote(step, height, round, block_hash, validator))

    def precommits(self, block, validators, round=0):
        return tuple(self.vote(PRECOMMIT, i, block.hash, round, block.height) for i in validators)

    def evidence(self, validator, height=None):
        hashes = (b"a" * 32, b"b" * 32)
        return Evidence.of(*(self.vote(PREVOTE, validator, each, 0, height) for each in hashes))

    def block(self, round=0, **changes):
        """The next block: valid unless a change makes it otherwise, and always well signed."""
        state = self.chain.state
        proposer = changes.get("proposer", state.proposer(round))
        fields = {
            "height": state.height + 1,
            "parent_hash": state.hash,
            "time_ms": state.time_ms + 1,
            "proposer": proposer,
            "round": round,
            "vrf_proof": self.keys[proposer].prove(state.vrf_input()),
            "app_hash": state.app_hash,
            "reputation_hash": state.reputation_hash,
            "transactions": (),
            "precommits": self.updates[-1].decided.commit if self.updates else (),
            "evidence": (),
        }
        block = Block(**fields | changes)
        return block.signed_with(self.sign(block.first_proposal))

    def commit(self, block=None, voters=None):
        block = block or self.block()
        self.chain.check(block)
        decided = Decided(
            block, self.precommits(block, voters or range(len(self.keys)), block.round)
        )
        self.chain.commit(decided)
        self.updates += self.chain.take_updates()
        self.chain.archive.save(self.updates[-1:])
        return decided

    def proposal(self, block, round=None, valid_round=-1, prevotes=()):
        if round is None:
            return ProposalFrame(block.first_proposal, block, prevotes)
        proposer = self.chain.state.proposer(round)
        proposal = self.sign(Proposal(block.height, round, block.hash, valid_round, proposer))
        return ProposalFrame(proposal, block, prevotes)


class Subject:
    """One honest engine, whose peers the test plays. It gathers the effects."""

    def __init__(self, forge, index, relays=False, connected=True):
        self.forge, self.index, self.relays = forge, index, relays
        self.archive, self.record = MemoryArchive(), SigningRecord()
        self.restart(connected)

    def restart(self, connected=True):
        self.sent, self.timers, self.disconnects = [], [], []
        forge = self.forge
        peers = [each for each in range(len(forge.keys)) if each != self.index]
        signer = Signer(forge.keys[self.index], forge.genesis, self.record)
        self.engine = Engine(forge.new_chain(self.archive), signer, peers, self.relays)
        for peer in peers if connected else ():
            self.handle(PeerConnected(peer))

    @property
    def height(self):
        return self.engine.chain.state.height

    def handle(self, event, now_ms=NOW_MS):
        effects = self.engine.handle(event, now_ms)
        self.archive.save(effects.updates)
        self.record = effects.record or self.record
        self.sent += [(list(send.peers), decode_frame(send.data)) for send in effects.sends]
        self.timers += [timer for _, timer in effects.timers]
        self.disconnects += effects.disconnects
        return effects

    def hear(self, frame, peer=0, now_ms=NOW_MS):
        return self.handle(FrameReceived(peer, encode(frame)), now_ms)

    def hear_votes(self, step, validators, block_hash, round=0):
        for validator in validators:
            vote = self.forge.vote(step, validator, block_hash, round, self.height + 1)
            self.hear(VotesFrame((vote,)), validator)

    def fire(self, kind, **fields):
        timer = [
            each
            for each in self.timers
            if isinstance(each, kind) and all(getattr(each, k) == v for k, v in fields.items())
        ][-1]
        return self.handle(timer)

    def frames(self, kind):
        return [frame for _, frame in self.sent if isinstance(frame, kind)]

    def own_votes(self):
        """As (step, round, block hash). Each counts once, though a quorum may repeat it."""
        votes = dict.fromkeys(vote for frame in self.frames(VotesFrame) for vote in frame.votes)
        return [(v.step, v.round, v.block_hash) for v in votes if v.validator == self.index]
