"""The nodes that are watched, and what the chain says of each. It only ever grows."""

import asyncio
import re
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from consensus.genesis import Genesis
from consensus.names import full_name, short_names
from consensus.power import Powers
from node.api.shapes import Reputation, Status

_GROWTH_CHECK_SECONDS = 0.05


@dataclass
class Watched:
    name: str
    short_name: str
    url: str | None
    number: int | None = None  # the chain's, which an observer lacks until it first has power
    power: int = 0  # at the height being decided
    status: Status | None = None  # the last that it gave
    answers: bool = False
    is_stopped: bool = False  # known to be dead or frozen, as only its launcher can know
    messages_sent: int = 0  # over all its restarts

    @property
    def height(self) -> int:
        return self.status.height if self.status else 0


class Lineup:
    """In the order in which they were first heard of, which need not be that of their numbers."""

    def __init__(self, genesis: Genesis, urls: Sequence[str | None]) -> None:
        shown = short_names(genesis.names)
        columns = genesis.names, shown, urls, range(len(shown)), genesis.powers.each
        self.nodes = [Watched(*each) for each in zip(*columns, strict=True)]
        self.numbered = list(self.nodes)
        self._by_name = {node.name: node for node in self.nodes}

    @property
    def names(self) -> list[str]:
        return list(self._by_name)

    @property
    def powers(self) -> Powers:
        return Powers([node.power for node in self.numbered])

    def find(self, given: str) -> Watched:
        return self._by_name[full_name(given, self.names)]

    def include(self, name: str) -> Watched:
        if name not in self._by_name:
            self._by_name[name] = Watched(name, name, None)
            self.nodes.append(self._by_name[name])
            for node, shown in zip(self.nodes, short_names(self.names), strict=True):
                node.short_name = shown
        return self._by_name[name]

    def follow(self, reputation: Reputation) -> None:
        for number, standing in enumerate(reputation.validators):
            if number == len(self.numbered):
                self.numbered.append(self.include(standing.name))
            self.numbered[number].number, self.numbered[number].power = number, standing.power

    def in_short(self, text: str) -> str:
        """With each long name in its short form. Not for text that may hold a path."""

        def shortened(word: re.Match[str]) -> str:
            return node.short_name if (node := self._by_name.get(word[0])) else word[0]

        return re.sub(r"[\w.-]+", shortened, text)

    async def keep_serving(self, work: Callable[[Watched], Coroutine[Any, Any, None]]) -> None:
        """One task for each node, present or to come, so that a frozen one delays no other."""
        served = 0
        async with asyncio.TaskGroup() as tasks:
            while True:
                for node in self.nodes[served:]:
                    tasks.create_task(work(node))
                served = len(self.nodes)
                await asyncio.sleep(_GROWTH_CHECK_SECONDS)
