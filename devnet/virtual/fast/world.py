"""The parts of one run, and how it gets from one height to the next."""

import numpy

from consensus.voting.start import PEER_WAIT_MS
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import START_MS, WIRE_MS
from devnet.virtual.fast.chain import Chain, Decision
from devnet.virtual.fast.clients import Clients
from devnet.virtual.fast.links import Links
from devnet.virtual.fast.tally import Tally
from devnet.virtual.fast.times import NEVER, Times, earliest, indices
from devnet.virtual.fast.troubles import Troubles


class World:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        for_links, for_load = map(numpy.random.default_rng, ([seed, 0], [seed, 1]))
        self.links = Links(scenario, for_links)
        self.chain = Chain(scenario, seed, self.links)
        self.tally = self._new_tally()
        self.troubles = Troubles(scenario, seed, self.chain, self.links)
        self.clients = Clients(scenario.load, self.links, for_load) if scenario.load else None
        # As in the simulator, the commits of those who may sign twice count only if all may.
        is_honest = numpy.isin(scenario.names, list(scenario.double_signers()), invert=True)
        self._witnesses = numpy.flatnonzero(is_honest | ~is_honest.any())
        self.out_of_step = set(range(len(is_honest)))  # they took no part in the last height
        self.began = self._start_up()  # when each node begins the open height

    def first_ms(self, committed: Times) -> float:
        return earliest(committed.take(self._witnesses))

    def commit(self, decision: Decision) -> None:
        height = self.chain.height + 1
        self.chain.commit(decision, self.clients.on_commit(height, decision) if self.clients else 0)
        if self.chain.roster.powers is not self.chain.roster.parent_powers:
            self.tally = self._new_tally()
        self.began, self.out_of_step = decision.committed, set()
        if self.links.eras[-1].since_ms >= decision.first_ms and len(self.links.eras) > 1:
            self.catch_up()
        self.began = self.links.running(self.began)
        self.links.forget_before(self.began)

    def catch_up(self) -> Times:
        """A new era has begun. Returns when those whom it frees are level with the others."""
        caught_up = self.troubles.caught_up(self.began)
        self.chain.precommit_late(caught_up)
        if self.clients:
            self.clients.on_caught_up(caught_up)
        self.out_of_step.update(indices(caught_up < self.began))
        self.began = numpy.minimum(self.began, caught_up)
        return caught_up

    def _new_tally(self) -> Tally:
        roster = self.chain.roster
        return Tally(roster.powers, len(roster.nodes), self.links)

    def _start_up(self) -> Times:
        """Nodes wait until they are linked to all validators, but not for long."""
        troubles, eras, awaited = self.troubles, self.links.eras, self.tally.has_power
        waited_ms = START_MS + PEER_WAIT_MS
        while eras[-1].is_killed[awaited].any() and troubles.next_change_ms < waited_ms:
            troubles.wait()
        era = eras[-1]
        began_ms = waited_ms if era.is_killed[awaited].any() else era.since_ms + WIRE_MS
        return numpy.where(era.is_stopped, NEVER, began_ms)
