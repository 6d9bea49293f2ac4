"""What the fuzzers feed: every decoder that faces a peer, and the engine behind them."""

from contextlib import suppress

from consensus.chain.chain import Chain
from consensus.chain.memory_archive import MemoryArchive
from consensus.chain.verifier import Verifier
from consensus.codec import encode
from consensus.engine import Engine
from consensus.errors import Rejected
from consensus.events import (
    Effects,
    Event,
    FrameReceived,
    PeerConnected,
    TransactionsSubmitted,
)
from consensus.gossip.frames import decode_frame
from consensus.gossip.handshake import Handshake
from consensus.signing_record import SigningRecord
from consensus.voting.signer import Signer
from devnet.faults.fault import Fault
from devnet.scenario.network import Network
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS
from devnet.virtual.simulator.machine import Machine
from devnet.virtual.simulator.simulation import Simulation
from node.applications import KeyValueStore

_INPUTS_PER_ENGINE = 200


class Target:
    def __init__(self) -> None:
        faults = (
            Fault(kind="equivocate", nodes=("node3",)),
            Fault(kind="crash", nodes=("node2",), start=2, duration="2s"),
        )
        self._simulation = Simulation(
            Scenario(heights=5, network=Network(loss=0.1), faults=faults), 1
        )
        world = self._simulation.world
        self._key = world.machines["node0"].key
        self._handshake = Handshake(world.genesis.hash, self._key, bytes(32), b"", is_caller=False)
        self.corpus = [
            Handshake(
                world.genesis.hash, world.machines["node1"].key, bytes(32), b"", is_caller=True
            ).hello,
            *self._real_frames(),
        ]
        self._inputs = 0
        self._engine = self._new_engine()

    def feed(self, data: bytes) -> Effects:
        """Raises if anything but `Rejected` comes out, or a second encoding gets in."""
        with suppress(Rejected):
            self._handshake.is_proof(data, data[:64])
        with suppress(Rejected):
            if encode(decode_frame(data)) != data:
                raise AssertionError("a frame has two encodings")
        self._inputs += 1
        if self._inputs % _INPUTS_PER_ENGINE == 0:
            self._engine = self._new_engine()
        effects = self._engine.handle(FrameReceived(1, data), START_MS + 1000 * self._inputs)
        self._archive.save(effects.updates)
        return effects

    def _real_frames(self) -> list[bytes]:
        frames: dict[bytes, None] = {}
        world, deliver = self._simulation.world, self._simulation.world.deliver

        def overhear(machine: Machine, event: Event) -> None:
            if isinstance(event, FrameReceived):
                frames[event.data] = None
            deliver(machine, event)

        world.deliver = overhear  # type: ignore[method-assign]
        world.schedule(10, world.machines["node1"], TransactionsSubmitted([b"a=1"]))
        self._simulation.run()
        return list(frames)

    def _new_engine(self) -> Engine:
        genesis = self._simulation.world.genesis
        self._archive = MemoryArchive()
        chain = Chain(genesis, KeyValueStore(), self._archive, Verifier(genesis))
        engine = Engine(chain, Signer(self._key, genesis, SigningRecord()), [1, 2], relays=True)
        for peer in (1, 2):
            engine.handle(PeerConnected(peer), START_MS)
        return engine
