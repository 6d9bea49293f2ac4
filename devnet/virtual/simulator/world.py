"""Machines, the links between them, and a clock that jumps from one event to the next."""

import heapq
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from random import Random

from msgspec.structs import replace

from consensus.chain.chain import ChainUpdate
from consensus.chain.state import genesis_state
from consensus.chain.verifier import Verifier
from consensus.crypto.keys import PrivateKey
from consensus.events import (
    ChangeApproved,
    Effects,
    Event,
    FrameReceived,
    PeerConnected,
    PeerDisconnected,
    Send,
    Started,
    TransactionsSubmitted,
)
from consensus.gossip.frames import decode_frame
from devnet.faults.fault import TWIN_SUFFIX, Fault
from devnet.faults.layer import RAW
from devnet.scenario.scenario import Scenario
from devnet.scenario.topology import neighbours
from devnet.virtual.clock import START_MS, WIRE_MS
from devnet.virtual.simulator.clients import Clients
from devnet.virtual.simulator.invariants import Invariants
from devnet.virtual.simulator.machine import Machine, Shared
from devnet.virtual.simulator.operators import Operators
from devnet.virtual.simulator.progress import Progress

_REDIAL_MS = 200
_REMEMBERED_FRAMES = 2048


class World:
    def __init__(
        self, scenario: Scenario, seed: int, on_commit: Callable[[ChainUpdate], None]
    ) -> None:
        self.chance = Random(seed)
        keys = [PrivateKey(self.chance.randbytes(32)) for _ in scenario.names]
        names, public_keys = scenario.names, [key.public for key in keys]
        self.genesis = scenario.genesis(public_keys[: scenario.nodes], START_MS)
        self.now_ms = START_MS
        self.conditions = scenario.network
        self.distances_ms = scenario.distances_ms()
        self.clients = Clients(scenario.load, seed, START_MS) if scenario.load else None
        self.partitions: list[Fault] = []
        self.frames_sent: Counter[str] = Counter()
        self.dropped_links: list[tuple[str, int, str]] = []  # by whom, which peer, and why
        self.invariants = Invariants(scenario)
        self.progress: Progress | None = None
        if scenario.check_progress:
            first_order = genesis_state(self.genesis).order
            self.progress = Progress(scenario, first_order)
        self._on_commit = on_commit
        self._operators = Operators(scenario.plan, dict(zip(names, public_keys, strict=True)))
        self._shared = Shared(
            self.genesis,
            Verifier(self.genesis),
            lru_cache(_REMEMBERED_FRAMES)(decode_frame),
            Random(f"adversaries {seed}"),
            relays=scenario.topology != "mesh",
            names=names,
        )
        self._queue: list[tuple[int, int, Machine, int, Event, Machine | None]] = []
        self._sequence = count()
        self._redialled_ms: dict[frozenset[int], int] = {}

        peers, twins = neighbours(scenario.topology, len(names)), scenario.twins()
        self._by_index = [
            [
                Machine(name + suffix, index, keys[index], peers[index])
                for suffix in (("", TWIN_SUFFIX) if name in twins else ("",))
            ]
            for index, name in enumerate(scenario.names)
        ]
        self.machines = {machine.name: machine for pair in self._by_index for machine in pair}

    def boot(self, machine: Machine) -> None:
        machine.boot(self._shared)
        self._approve(machine)
        self.schedule(0, machine, Started())
        for peer in machine.neighbours:
            self._link(machine, peer, WIRE_MS)

    def kill(self, machine: Machine) -> None:
        machine.halt()
        if self.clients:
            self.clients.on_death(machine)
        if not any(each.core for each in self._by_index[machine.index]):
            for peer in machine.neighbours:
                for other in self._by_index[peer]:
                    self.schedule(WIRE_MS, other, PeerDisconnected(machine.index))

    def thaw(self, machine: Machine) -> None:
        backlog, machine.backlog = machine.backlog or [], None
        for event in backlog:
            self.schedule(0, machine, event)

    def schedule(
        self, delay_ms: int, machine: Machine, event: Event, sender: Machine | None = None
    ) -> None:
        moment = (self.now_ms + delay_ms, next(self._sequence))
        heapq.heappush(self._queue, (*moment, machine, machine.boots, event, sender))

    def step(self, deadline_ms: int) -> None:
        """Handle the next event, or move the clock to the deadline if that comes first."""
        if self.clients and self._send_load(self.clients, deadline_ms):
            return
        if not self._queue or self._queue[0][0] > deadline_ms:
            self.now_ms = deadline_ms
            return
        self.now_ms, _, machine, boots, event, sender = heapq.heappop(self._queue)
        if self.partitions and sender and self._is_cut(sender, machine):
            return  # a cut takes the frames in flight too
        if boots == machine.boots:
            self.deliver(machine, event)

    def deliver(self, machine: Machine, event: Event) -> None:
        if machine.backlog is not None:
            machine.backlog.append(event)
        elif machine.core:
            effects = machine.core.handle(event, self.now_ms)
            if not self._carry_out(machine, effects):
                self.kill(machine)
            elif effects.updates:
                self._approve(machine)

    def _approve(self, machine: Machine) -> None:
        if machine.engine and (change := self._operators.due(machine.engine.chain)):
            self.deliver(machine, ChangeApproved(change))

    def _send_load(self, clients: Clients, deadline_ms: int) -> bool:
        """False if something else comes first."""
        if clients.next_ms > min(self._queue[0][0] if self._queue else deadline_ms, deadline_ms):
            return False
        self.now_ms = clients.next_ms
        due = clients.take_due(self.now_ms, [pair[0] for pair in self._by_index])
        for machine, transactions in due.items():
            self.deliver(machine, TransactionsSubmitted(transactions))
        return True

    def _carry_out(self, machine: Machine, effects: Effects) -> bool:
        """False if the machine dies on the way, with the rest left undone."""
        if effects.updates:
            if not machine.survives_step():
                return False
            for update in effects.updates:
                self._store(machine, update)
        if effects.record:
            if not machine.survives_step():
                return False
            machine.record = effects.record
        for send in effects.sends:
            if not self._send(machine, send):
                return False
        for delay_ms, timer in effects.timers:
            self.schedule(delay_ms or self._least_pause_ms(machine), machine, timer)
        for peer, reason in effects.disconnects:
            self._drop_link(machine, peer, reason)
        return True

    def _least_pause_ms(self, machine: Machine) -> int:
        """One that is a quorum by itself waits for no link, and could keep time standing still."""
        assert machine.engine
        powers = machine.engine.chain.powers
        return WIRE_MS if powers.of([machine.index]) >= powers.quorum else 0

    def _store(self, machine: Machine, update: ChainUpdate) -> None:
        if machine.index in self.invariants.witnesses:
            first = self.invariants.check_commit(machine.index, update)
            self._on_commit(update)
            if self.progress:
                self.progress.on_commit(machine.index, update, self.now_ms)
            # Machines share one copy of each equal state, to spare memory.
            update = replace(update, state=first.state)
        machine.archive.save([update])
        if self.clients:
            self.clients.on_commit(machine, update.decided.block, self.now_ms)

    def _send(self, machine: Machine, send: Send) -> bool:
        self._audit(machine, send)
        event, distances_ms = (
            FrameReceived(machine.index, send.data),
            self.distances_ms[machine.index],
        )
        for peer in send.peers:
            if not machine.survives_step():
                return False
            for target in self._by_index[peer]:
                if self.partitions and self._is_cut(machine, target):
                    continue
                for arrival_ms in self.conditions.arrivals_ms(self.chance, distances_ms[peer]):
                    self.schedule(WIRE_MS + arrival_ms, target, event, machine)
        self.frames_sent[send.kind] += len(send.peers)
        return True

    def _audit(self, machine: Machine, send: Send) -> None:
        if machine.index in self.invariants.honest and send.kind != RAW:
            self.invariants.check_sent(machine.index, self._shared.decode_frame(send.data))

    def _is_cut(self, one: Machine, other: Machine) -> bool:
        return any(partition.separates(one.name, other.name) for partition in self.partitions)

    def _drop_link(self, machine: Machine, peer: int, reason: str) -> None:
        if machine.engine is None or peer not in machine.engine.peers:
            return
        self.dropped_links.append((machine.name, peer, reason))
        if self.progress:
            self.progress.on_link_dropped(machine.index, peer, reason)
        self.schedule(0, machine, PeerDisconnected(peer))
        for other in self._by_index[peer]:
            self.schedule(WIRE_MS, other, PeerDisconnected(machine.index))
        # One redial at a time, or each copy of a twin would double them.
        pair = frozenset([machine.index, peer])
        if self.now_ms >= self._redialled_ms.get(pair, 0):
            self._redialled_ms[pair] = self.now_ms + _REDIAL_MS
            for own in self._by_index[machine.index]:
                if own.core:
                    self._link(own, peer, _REDIAL_MS)

    def _link(self, machine: Machine, peer: int, delay_ms: int) -> None:
        for other in self._by_index[peer]:
            if other.core:
                self.schedule(delay_ms, machine, PeerConnected(peer))
                self.schedule(delay_ms, other, PeerConnected(machine.index))
