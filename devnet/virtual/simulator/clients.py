"""The clients that send a scenario's load, and time each transaction."""

from collections import defaultdict
from collections.abc import Iterable
from random import Random

from consensus.chain.block import Block
from devnet.record.latencies import Latencies
from devnet.scenario.load import Load
from devnet.virtual.simulator.machine import Machine


class Clients:
    """Each waits at the node that it sent to, and gives up if that node dies."""

    def __init__(self, load: Load, seed: int, start_ms: int) -> None:
        self.latencies = Latencies()
        self._load = load
        self._chance = Random(f"load {seed}")
        self._moments_ms = (start_ms + each for each in load.moments_ms(self._chance))
        self.next_ms = next(self._moments_ms)
        self._waiting: defaultdict[Machine, dict[bytes, int]] = defaultdict(dict)

    def take_due(self, now_ms: int, machines: Iterable[Machine]) -> dict[Machine, list[bytes]]:
        up = [machine for machine in machines if machine.core and machine.backlog is None]
        due = defaultdict(list)
        while self.next_ms <= now_ms:
            if up:
                machine = self._chance.choice(up)
                due[machine].append(self._load.transaction(self.latencies.sent))
                self._waiting[machine][due[machine][-1]] = now_ms
                self.latencies.sent += 1
            self.next_ms = next(self._moments_ms)
        return due

    def on_commit(self, machine: Machine, block: Block, now_ms: int) -> None:
        if waiting := self._waiting[machine]:
            for transaction in block.transactions:
                if (sent_ms := waiting.pop(transaction, None)) is not None:
                    self.latencies.add(now_ms - sent_ms)

    def on_death(self, machine: Machine) -> None:
        self._waiting.pop(machine, None)
