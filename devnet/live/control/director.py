"""Makes a live network match its links, its load and its schedule of faults."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

from msgspec.structs import replace

from consensus.errors import InputError
from consensus.names import full_name
from devnet.faults.core import Orders
from devnet.faults.fault import Fault
from devnet.faults.kind import Process
from devnet.faults.kinds import KINDS, kind_named
from devnet.faults.schedule import Schedule, Span
from devnet.faults.users_own import import_afresh
from devnet.live.control.load_generator import LoadGenerator
from devnet.live.control.supervisor import Supervisor
from devnet.live.monitor.lineup import Watched
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import Overview, overview_of
from devnet.live.monitor.patience import block_patience_ms
from devnet.live.monitor.requests import Unreachable, request
from devnet.scenario.blueprint import Blueprint
from devnet.scenario.members import Member
from devnet.scenario.scenario import MAX_FAULTS
from node.errors import Failure, legible

_TICK_SECONDS = 0.02
_REMINDER_SECONDS = 2  # a container may restart, and forget its orders, between two polls
_OBEDIENCE_SECONDS = 20
_OBEDIENCE_SECONDS_PER_NODE = 3  # all may have to restart at once


def obedience_seconds(nodes: int) -> float:
    return _OBEDIENCE_SECONDS + _OBEDIENCE_SECONDS_PER_NODE * nodes


class Director:
    def __init__(
        self, observer: Observer, blueprint: Blueprint, token: str, supervisor: Supervisor | None
    ) -> None:
        """Without a supervisor, as in containers, only the faults of behaviour are possible."""
        self.schedule = Schedule()
        load = blueprint.load
        self.load = LoadGenerator(load, observer, token, self._is_up) if load else None
        self.failures: dict[str, Exception] = {}  # of the nodes that stopped by themselves
        self._observer = observer
        self._network = blueprint.network
        self._conditions = blueprint.network.conditions()
        self._token = token
        self._supervisor = supervisor
        self._obeyed: dict[str, tuple[Orders, float]] = {}
        self._released = supervisor is None
        self.take_charge_of(blueprint.placed())

    def take_charge_of(self, members: Sequence[Member]) -> None:
        """All of its nodes, each with its region. The chain may have others, run by hand."""
        names, distances_ms = [each.name for each in members], self._network.distances_ms(members)
        self.nodes = [self._observer.lineup.include(name) for name in names]
        self.longest_link_ms = self._network.longest_delay_ms(members)
        self.regions = {each.name: each.region for each in members}
        self._distances_ms = dict(zip(names, distances_ms, strict=True))

    @property
    def block_patience_ms(self) -> int:
        timing, powers = self._observer.genesis.timing, self._observer.lineup.powers
        return block_patience_ms(timing, powers, self.longest_link_ms)

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if self._can_order(kind)]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._observer.lineup.keep_serving(self._keep_ordering))
            if self.load:
                tasks.create_task(self.load.run())
            while True:
                self._tick()
                await asyncio.sleep(_TICK_SECONDS)

    async def inject(self, fault: Fault) -> str:
        """Returns what has begun, once it is in force."""
        fault.check_live()
        if not self._can_order(fault.kind):
            raise InputError(f"a container has no {fault.kind} fault; use docker kill or pause")
        fault = fault.with_full_names(list(self.regions))
        fault.adversary(import_afresh)  # so that a user's own fails here, and stops no node
        if len(self.schedule.healable()) >= MAX_FAULTS:
            raise InputError(f"{MAX_FAULTS} faults are on; heal some first")
        # A script names exact heights, so it starts at one that nobody has voted on yet.
        start = max(fault.start, self._observer.height + (3 if fault.nature.length() else 1))
        self.schedule.add(replace(fault, start=start), by_hand=True)
        concerned = [name for name in self.regions if fault.involves(name)]
        await self._until_obeyed(concerned, f"{self._describe(fault)} is ordered")
        return self._describe(fault)

    async def heal(self, name: str | None) -> list[str]:
        """Returns what has ended, once it has."""
        if name is not None:
            name = full_name(name, list(self.regions))
        ended = self.schedule.heal(name)
        self._narrate(ended)
        stopped = [each for each in self.failures if name in (None, each)]
        for each in stopped:
            del self.failures[each]
        concerned = [
            each
            for each in self.regions
            if each in stopped
            or (each not in self.failures and any(span.fault.involves(each) for span in ended))
        ]
        await self._until_obeyed(concerned, "the healing is ordered")
        for each in concerned:
            if each in self.failures:
                raise self.failures[each]
        stops = [self._observer.lineup.in_short(f"stop of {each}") for each in stopped]
        return [self._describe(span.fault) for span in ended] + stops

    def overview(self) -> Overview:
        overview = overview_of(self._observer)
        faults = [span.fault for span in self.schedule.on()]
        overview.faults = [self._describe(fault) for fault in faults]
        overview.load = self.load.overview() if self.load else None
        for node in [each for each in overview.nodes if each.name in self.regions]:
            node.region = self.regions[node.name]
            node.faults = list(dict.fromkeys(f.kind for f in faults if f.involves(node.name)))
            if self._supervisor:
                node.pid = self._supervisor.pid(node.name)
                node.home = legible(self._supervisor.folder.home(node.name).path)
                node.running = node.pid is not None
                node.answers &= node.running and not self._supervisor.is_frozen(node.name)
        return overview

    def _describe(self, fault: Fault) -> str:
        return self._observer.lineup.in_short(fault.describe())

    def _is_up(self, node: Watched) -> bool:
        """Whether it has begun, and is neither dead nor frozen, nor a newcomer catching up."""
        is_arriving = node.number is None and node.status and node.status.syncing
        return node.name in self._obeyed and not (node.is_stopped or is_arriving)

    def _can_order(self, kind: str) -> bool:
        process = kind_named(kind).process
        return process is not Process.DOUBLED if self._supervisor else process is Process.RUNS

    def _tick(self) -> None:
        self._narrate(self.schedule.advance(self._observer.height, time.monotonic_ns() // 10**6))
        if (supervisor := self._supervisor) is None:
            return
        supervisor.require_folder()
        for name, error in supervisor.reap().items():
            self._note_failure(name, error)
        expected = []
        for node in self.nodes:
            states = {fault.nature.process for fault in self.schedule.faults_of(node.name)}
            if Process.KILLED in states or node.name in self.failures:
                supervisor.kill(node.name)
                self._obeyed.pop(node.name, None)
                node.answers, node.is_stopped = False, True
                continue
            if not (supervisor.has_started(node.name) or supervisor.is_dying(node.name)):
                try:
                    supervisor.start(node.name)
                except (InputError, Failure) as error:
                    self._note_failure(node.name, error)
            supervisor.set_frozen(node.name, self._released and Process.PAUSED in states)
            node.is_stopped = supervisor.is_frozen(node.name)
            expected.append(node)
        self._released |= all(node.answers for node in expected)

    def _note_failure(self, name: str, error: Exception) -> None:
        self.failures[name] = error
        self._obeyed.pop(name, None)
        told = str(error).replace(
            f"{name} stopped", f"{self._observer.lineup.in_short(name)} stopped"
        )
        self._observer.journal.add(self._observer.height, told)

    def _orders(self, name: str) -> Orders | None:
        """None for a node that cannot take any."""
        faults = self.schedule.faults_of(name)
        if name in self.failures or any(f.nature.process is not Process.RUNS for f in faults):
            return None
        return Orders(
            faults,
            self._conditions,
            dict(zip(self._distances_ms, self._distances_ms[name], strict=True)),
        )

    def _is_obeying(self, name: str) -> bool:
        return name in self._obeyed and self._obeyed[name][0] == self._orders(name)

    async def _keep_ordering(self, node: Watched) -> None:
        while True:
            await asyncio.sleep(self._observer.poll_seconds / 4)
            if not (self._released and node.answers) or (orders := self._orders(node.name)) is None:
                continue
            if self._is_obeying(node.name) and (
                self._supervisor
                or time.monotonic() - self._obeyed[node.name][1] < _REMINDER_SECONDS
            ):
                continue
            pid = self._supervisor and self._supervisor.pid(node.name)
            with suppress(Unreachable):
                url, session = f"{node.url}/faults", self._observer.session
                await request(session, url, dict[str, str], body=orders, token=self._token)
                if pid == (self._supervisor and self._supervisor.pid(node.name)):
                    self._obeyed[node.name] = (orders, time.monotonic())

    async def _until_obeyed(self, names: list[str], done: str) -> None:
        seconds = obedience_seconds(len(self.nodes))
        deadline = time.monotonic() + seconds
        nodes = [node for node in self.nodes if node.name in names]
        self._tick()
        while late := [node.short_name for node in nodes if not self._has_complied(node)]:
            if time.monotonic() > deadline:
                raise Failure(
                    f"{done}, but {', '.join(late)} did not comply within {seconds:.0f} s; "
                    "the order stands, so see the nodes' logs"
                )
            await asyncio.sleep(_TICK_SECONDS)

    def _has_complied(self, node: Watched) -> bool:
        if self._supervisor is None:  # a container that is down gets its orders when it returns
            return self._is_obeying(node.name) or not node.answers
        if self._orders(node.name) is None:
            return node.is_stopped and not self._supervisor.is_dying(node.name)
        return self._is_obeying(node.name)

    def _narrate(self, spans: list[Span]) -> None:
        for span in spans:
            text = f"{self._describe(span.fault)} {'begins' if span.is_on else 'ends'}"
            self._observer.journal.add(self._observer.height, text)
