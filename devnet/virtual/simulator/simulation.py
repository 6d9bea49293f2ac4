"""Runs a scenario in a simulated world: switches its faults, and sees it to its end."""

from collections.abc import Callable

from msgspec.structs import replace

from consensus.chain.chain import ChainUpdate
from consensus.errors import BrokenInvariant
from devnet.faults.core import Orders, OrdersChanged
from devnet.faults.fault import TWIN_SUFFIX
from devnet.faults.kind import Process
from devnet.faults.schedule import Schedule
from devnet.record.history import History
from devnet.record.run import Run, stall_message
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS, Stalled, patience_ms
from devnet.virtual.simulator.invariants import Violation
from devnet.virtual.simulator.machine import Machine
from devnet.virtual.simulator.world import World
from node.debt_reader import DebtReader
from node.records import height_record, with_debts

_DYING_MS = 20


class Simulation:
    def __init__(
        self, scenario: Scenario, seed: int, on_height: Callable[[int], None] | None = None
    ) -> None:
        self.scenario = scenario
        self.history = History(scenario.names, scenario.powers.each)
        self.schedule = Schedule(scenario.faults)
        self.world = World(scenario, seed, self._on_commit)
        self.height = 0  # the highest that an honest node has committed
        self._seed = seed
        self._on_height = on_height
        self._progress_ms = self._finished_ms = self._next_change_ms = START_MS
        self._dying: dict[Machine, int] = {}  # each with the latest moment of its death
        self._patience_ms = patience_ms(self.world.genesis.timing)
        self._switch_faults()

    def run(self) -> Run:
        failure, agreement = None, True
        try:
            self.run_until(self._has_finished)
        except (Violation, BrokenInvariant) as violation:
            failure, agreement = str(violation), False
        except Stalled as stall:
            failure = str(stall)
        return Run(
            scenario=self.scenario,
            history=self.history,
            spans=self.schedule.spans,
            seconds=((self.world.now_ms if failure else self._finished_ms) - START_MS) / 1000,
            messages=self.world.frames_sent.total(),
            agreement=agreement,
            failure=failure,
            seed=self._seed,
            engine="full",
            latencies=self.world.clients.latencies if self.world.clients else None,
        )

    def run_until(self, condition: Callable[[], bool]) -> None:
        world = self.world
        while not condition():
            if world.now_ms >= self._next_change_ms:
                self._switch_faults()
            world.step(self._next_change_ms)
            if world.progress:
                world.progress.check_lag(world.now_ms)

    def _has_finished(self) -> bool:
        """Every node that no fault holds back must reach the last height too."""
        return self.height >= self.scenario.heights and not self._laggards()

    def _laggards(self) -> list[str]:
        troubled = [span.fault for span in self.schedule.on()]
        return [
            machine.name
            for machine in self.world.machines.values()
            if machine.height < self.scenario.heights
            and machine.index in self.world.invariants.witnesses
            and not any(fault.involves(machine.name) for fault in troubled)
        ]

    def _on_commit(self, update: ChainUpdate) -> None:
        if update.state.height <= self.height:
            return
        self.height, self._next_change_ms = update.state.height, self.world.now_ms
        if self.height <= self.scenario.heights:
            self._progress_ms = self._finished_ms = self.world.now_ms
            block, precommits = update.decided.block, update.decided.commit
            record = height_record(
                self.world.genesis,
                update.state,
                block.proposer,
                block.round,
                len(block.transactions),
            )
            record = with_debts(
                record,
                self.history.latest,
                lambda: DebtReader(self.world.genesis).debts(update.state),
            )
            self.history.append(
                replace(record, deciding_round=precommits[0].round, committed_ms=self.world.now_ms)
            )
            if self._on_height:
                self._on_height(self.height)

    def _switch_faults(self) -> None:
        world, now_ms = self.world, self.world.now_ms
        if self.schedule.advance(self.height, now_ms):
            self._progress_ms = now_ms
        world.partitions = [span.fault for span in self.schedule.on() if span.fault.groups]
        if world.progress:
            faults = [span.fault for span in self.schedule.on()]
            world.progress.set_disturbed(any(map(self.scenario.disturbs, faults)), now_ms)
        for machine in world.machines.values():
            self._direct(machine)
        planned_ms = self.schedule.next_change_ms()
        if planned_ms is None:
            planned_ms = self._progress_ms + self._patience_ms
            if now_ms >= planned_ms:
                raise Stalled(self._stall_message())
        self._next_change_ms = min([planned_ms, *self._dying.values()])

    def _direct(self, machine: Machine) -> None:
        world = self.world
        faults = self.schedule.faults_of(machine.name.removesuffix(TWIN_SUFFIX))
        states = {fault.nature.process for fault in faults}
        is_idle_twin = machine.name.endswith(TWIN_SUFFIX) and Process.DOUBLED not in states
        if Process.KILLED in states or is_idle_twin:
            self._crash(machine)
            return
        if self._dying.pop(machine, None) is not None and machine.core:
            world.kill(machine)
        if machine.core is None:
            world.boot(machine)
        if Process.PAUSED not in states:
            world.thaw(machine)
        orders = Orders(tuple(fault for fault in faults if not fault.groups))
        if machine.core and machine.backlog is None and machine.core.orders != orders:
            world.deliver(machine, OrdersChanged(orders))
        if Process.PAUSED in states and machine.backlog is None:
            machine.backlog = []

    def _crash(self, machine: Machine) -> None:
        """Let it die at a random point among its next writes and sends."""
        world = self.world
        if machine.core and machine not in self._dying:
            machine.steps_to_crash = world.chance.randrange(2 * len(self.history.names))
            self._dying[machine] = world.now_ms + _DYING_MS
        elif machine.core is None or world.now_ms >= self._dying[machine]:
            self._dying.pop(machine, None)
            if machine.core:
                world.kill(machine)

    def _stall_message(self) -> str:
        if self.height >= self.scenario.heights:
            return f"{', '.join(self._laggards())} never reached height {self.scenario.heights}"
        powers, on = self.history.powers, self.schedule.on()
        return stall_message(self.scenario, self.height, powers, self._patience_ms, on)


def simulate(scenario: Scenario, seed: int, on_height: Callable[[int], None] | None = None) -> Run:
    return Simulation(scenario, seed, on_height).run()
