"""Follows a scenario's schedule: which nodes are hindered, and whose adversaries act."""

from collections.abc import Iterable
from random import Random

import numpy

from consensus.limits import MAX_BATCH_BLOCKS
from devnet.faults.adversary import Adversary
from devnet.faults.fault import Fault
from devnet.faults.kind import Kind, Process
from devnet.faults.schedule import Schedule, Span
from devnet.faults.users_own import UsersOwn
from devnet.record.run import stall_message
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS, WIRE_MS, Stalled, patience_ms
from devnet.virtual.fast.actors import Actor
from devnet.virtual.fast.chain import Chain
from devnet.virtual.fast.links import Era, Links
from devnet.virtual.fast.times import NEVER, Times, indices, only


class Troubles:
    def __init__(self, scenario: Scenario, seed: int, chain: Chain, links: Links) -> None:
        timing, names, nodes = chain.timing, chain.roster.nodes, len(chain.roster.nodes)
        self.schedule = Schedule(scenario.faults)
        self.patience_ms = patience_ms(timing)
        self.actors: list[list[Actor]] = [[] for _ in range(nodes)]  # each in order of depth
        self.spoilers: list[Actor] = []  # of precommits
        self.reporters: list[int] = []  # the nodes whose reports of delay may be false
        self.clocked: list[int] = []  # the nodes whose clock may be wrong
        self.now_ms = self.next_change_ms = self._progress_ms = START_MS
        self._scenario = scenario
        self._chain = chain
        self._links = links
        self._height = 0
        self._numbers = {name: index for index, name in enumerate(names)}
        self._chance = Random(f"adversaries {seed}")
        self._adversaries: dict[bytes, Adversary] = {}
        self._killed: dict[int, int] = {}  # each with the height that it had
        self._missed_heights = numpy.zeros(nodes)
        # What these act out goes by the height, also within a span.
        self._fickle = {
            name
            for fault in scenario.faults
            if type(fault.nature).acts_after is not Kind.acts_after
            for name in fault.nodes
        }
        self._switch(names)

    def on_commit(self, height: int, now_ms: float) -> bool:
        """True if a new era has begun."""
        self._height = height
        self.now_ms = self._progress_ms = max(int(now_ms), self.now_ms)
        return self._switch(self._fickle)

    def wait(self) -> bool:
        """For the next change that the clock brings. True if a new era has begun."""
        self.now_ms = self.next_change_ms
        return self._switch(())

    def caught_up(self, began: Times) -> Times:
        """When those who were stopped, or are far from beginning this height, are level again."""
        earlier, era = self._links.eras[-2:]
        delays = self._links.draw_delays() + era.in_ms[:, None] + era.out_ms
        delays[:, era.is_stopped] = NEVER
        numpy.fill_diagonal(delays, NEVER)
        # The nearest peer tells its height, and then each batch of blocks is a round trip.
        nearest = numpy.nan_to_num(delays.min(axis=1), posinf=0)
        batches = numpy.maximum(numpy.ceil(self._missed_heights / MAX_BATCH_BLOCKS), 1)
        trip = nearest + numpy.maximum(nearest - era.in_ms, 0) + era.out_ms
        fetched = WIRE_MS + nearest + batches * trip
        has_thawed = earlier.is_stopped & ~earlier.is_killed  # and finds all in its backlog
        # One that ran all along learns by repair that it is behind.
        waited = numpy.where(earlier.is_killed, 0, self._chain.timing.repair_period_ms)
        ready = era.since_ms + numpy.where(has_thawed, 0, waited + fetched)
        return only((earlier.is_stopped | (ready < began)) & ~era.is_stopped, ready)

    def clock_offset_ms(self, node: int) -> int:
        if node not in self.clocked:
            return 0
        return sum(actor.clock_offset_ms() for actor in self.actors[node])

    def _switch(self, names: Iterable[str]) -> bool:
        if changed := self.schedule.advance(self._height, self.now_ms):
            self._progress_ms = self.now_ms
            names = {*names, *self._concerned(changed)}
        planned_ms = self.schedule.next_change_ms()
        if planned_ms is None:
            planned_ms = self._progress_ms + self.patience_ms
            if self.now_ms >= planned_ms:
                powers, on = self._chain.history.powers, self.schedule.on()
                raise Stalled(
                    stall_message(self._scenario, self._height, powers, self.patience_ms, on)
                )
        self.next_change_ms = planned_ms
        nodes = sorted(self._numbers[name] for name in names)
        if not [node for node in nodes if self._direct(node)] and self._links.eras:
            return False
        self._begin_era()
        return True

    def _concerned(self, changed: list[Span]) -> list[str]:
        """Those whose faults have changed, and their teams."""
        keys = {span.fault.key for span in changed if span.fault.nature.process is Process.RUNS}
        teams = [span for span in self.schedule.on() if span.fault.key in keys] if keys else []
        return [name for span in (*changed, *teams) for name in span.fault.nodes]

    def _direct(self, node: int) -> bool:
        """True if the node now has other faults."""
        faults = self.schedule.faults_of(self._chain.roster.nodes[node])
        had = (node in self._killed, self.actors[node])
        if any(fault.nature.process is Process.KILLED for fault in faults):
            self._killed.setdefault(node, self._height)
            faults = ()
        elif node in self._killed:
            self._missed_heights[node] = self._height - self._killed.pop(node)
        ended, self.actors[node] = list(self.actors[node]), []
        for fault in sorted(faults, key=lambda fault: fault.nature.depth):
            if actor := next((each for each in ended if each.fault.key == fault.key), None):
                ended.remove(actor)
                actor.follow(fault)
            self.actors[node].append(actor or self._recruit(fault, node))
        return had != (node in self._killed, self.actors[node])

    def _recruit(self, fault: Fault, node: int) -> Actor:
        if fault.key not in self._adversaries:
            self._adversaries[fault.key] = fault.adversary()
        chance = Random(self._chance.getrandbits(64))
        return Actor(fault, self._adversaries[fault.key], node, self._chain, chance)

    def _begin_era(self) -> None:
        nodes = len(self.actors)
        out_ms, in_ms = numpy.zeros((2, nodes))
        is_killed, is_frozen, has_clock = numpy.zeros((3, nodes), bool)
        is_killed[list(self._killed)] = True
        acting = [actor for actors in self.actors for actor in actors]
        for actor in acting:
            node, nature = actor.seat.node, actor.fault.nature
            out_ms[node] += NEVER if actor.outline.is_mute else actor.outline.out_ms
            in_ms[node] += actor.outline.in_ms
            is_frozen[node] |= nature.process is Process.PAUSED
            has_clock[node] |= bool(nature.clock_offset_ms) or isinstance(nature, UsersOwn)
        self.spoilers = [actor for actor in acting if actor.outline.spoils_precommits]
        self.reporters = sorted({each.seat.node for each in acting if "on_report" in each.hooks})
        self.clocked = indices(has_clock)
        self._links.begin(Era(self.now_ms, out_ms, in_ms, is_killed, is_killed | is_frozen))
