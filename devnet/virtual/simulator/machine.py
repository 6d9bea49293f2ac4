"""One simulated computer: a disk that survives a crash, and a process that does not."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from random import Random

from consensus.chain.chain import Chain
from consensus.chain.memory_archive import MemoryArchive
from consensus.chain.verifier import Verifier
from consensus.crypto.keys import PrivateKey
from consensus.engine import Engine
from consensus.events import Event
from consensus.genesis import Genesis
from consensus.gossip.frames import Frame
from consensus.signing_record import SigningRecord
from devnet.faults.adversary import Adversary
from devnet.faults.core import FaultyCore
from devnet.faults.fault import TWIN_SUFFIX, Fault
from devnet.faults.signer import FaultySigner
from node.applications import load_application


@dataclass(frozen=True)
class Shared:
    """What all machines use. They verify and decode each message once between them."""

    genesis: Genesis
    verifier: Verifier
    decode_frame: Callable[[bytes], Frame]
    chance: Random
    relays: bool
    names: Sequence[str]  # newcomers have their numbers as peers before the chain gives them
    adversaries: dict[bytes, Adversary] = field(default_factory=dict)

    def recruit(self, fault: Fault) -> Adversary:
        """One adversary acts for its whole team, and remembers through their crashes."""
        if fault.key not in self.adversaries:
            self.adversaries[fault.key] = fault.adversary()
        return self.adversaries[fault.key]


class Machine:
    def __init__(self, name: str, index: int, key: PrivateKey, neighbours: Collection[int]) -> None:
        self.name = name
        self.index = index
        self.key = key
        self.neighbours = neighbours
        self.archive = MemoryArchive()
        self.record = SigningRecord()
        self.core: FaultyCore | None = None
        self.engine: Engine | None = None
        self.boots = 0  # tells this process's frames and timers from those of an earlier one
        self.backlog: list[Event] | None = None  # what waits while it is frozen
        self.steps_to_crash: int | None = None  # writes and sends left before it dies

    @property
    def height(self) -> int:
        state = self.archive.latest_state()
        return state.height if state else 0

    def boot(self, shared: Shared) -> None:
        genesis = shared.genesis
        chain = Chain(genesis, load_application(genesis.app), self.archive, shared.verifier)
        signer = FaultySigner(self.key, genesis, self.record)
        self.engine = Engine(chain, signer, self.neighbours, shared.relays, shared.decode_frame)
        self.core = FaultyCore(
            self.name.removesuffix(TWIN_SUFFIX),
            shared.names.__getitem__,
            self.engine,
            signer,
            self.key,
            shared.chance,
            shared.recruit,
            shared.decode_frame,
        )
        self.boots += 1

    def halt(self) -> None:
        self.core = self.engine = self.backlog = self.steps_to_crash = None

    def survives_step(self) -> bool:
        if self.steps_to_crash is None:
            return True
        self.steps_to_crash -= 1
        return self.steps_to_crash >= 0
