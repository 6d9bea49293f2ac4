"""Follows a network: asks each node how it is, and reads the chain from whichever is ahead."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

import aiohttp

from consensus.genesis import Genesis
from devnet.live.monitor.debt_trail import DebtTrail
from devnet.live.monitor.journal import Journal
from devnet.live.monitor.lineup import Lineup, Watched
from devnet.live.monitor.patience import answer_seconds
from devnet.live.monitor.requests import Refused, Unreachable, request
from devnet.live.monitor.stall import stall_of
from devnet.record.history import History
from node.api.shapes import Reputation, Status
from node.records import HeightRecord

T = TypeVar("T")

_READ_SECONDS = 3  # for a node to read a page, besides answering
_RATE_WINDOW_HEIGHTS = 20
_RECENT_HEIGHTS = 72


class Observer:
    def __init__(
        self, genesis: Genesis, urls: Sequence[str | None], session: aiohttp.ClientSession
    ) -> None:
        self.genesis = genesis
        self.session = session
        self.lineup = Lineup(genesis, urls)
        self.nodes = self.lineup.nodes
        self.history = History(genesis.names, genesis.powers.each)
        self.recent: list[HeightRecord] = []  # up to date even while the history is being read
        self.journal = Journal()
        self.reputation: Reputation | None = None
        self.debt_trail = DebtTrail()
        self.disagreement: str | None = None
        self.last_height: int | None = None  # where the history ends, if a scenario says so
        # More nodes are asked less often, so that watching costs the same.
        self.poll_seconds = max(0.1, len(self.nodes) / 60)
        self._answer_seconds = answer_seconds(genesis.timing)
        self._progressed_at = time.monotonic()
        self._height_at_start: int | None = None
        self._was_stalled = False

    @property
    def height(self) -> int:
        return max(node.height for node in self.nodes)

    @property
    def silence_ms(self) -> int:
        return int(1000 * (time.monotonic() - self._progressed_at))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.lineup.keep_serving(self._keep_polling))
            while True:
                if not await self.read_chain():
                    await asyncio.sleep(self.poll_seconds)
                self._narrate_stall()

    async def poll_all(self) -> None:
        await asyncio.gather(*map(self.poll, self.nodes))

    async def poll(self, node: Watched) -> None:
        if node.url is None:
            return
        try:
            status = await request(
                self.session, f"{node.url}/status", Status, seconds=self._answer_seconds
            )
            if (status.name, status.genesis_hash) != (node.name, self.genesis.hash.hex()):
                raise Unreachable("another node has its port")
        except Unreachable:
            node.answers = False
            return
        if self._height_at_start is None:
            self._height_at_start = status.height
        if status.height > self.height:
            self._progressed_at = time.monotonic() - status.silence_ms / 1000
        counted = node.status.messages_sent if node.status else 0
        restarted = status.messages_sent < counted
        node.messages_sent += status.messages_sent - (0 if restarted else counted)
        node.status, node.answers = status, True
        self._check_agreement()

    async def read_chain(self) -> bool:
        """Read one page of new heights. Returns whether more are waiting."""
        wanted = min(self.height, self.last_height or self.height)
        is_behind = False
        with suppress(Unreachable):
            if self.history.height < wanted:
                records = await self._records(self.history.height + 1, wanted)
                self._take_in(records)
                await self._read_recent(records, wanted)
                # The powers come with the reputation, so it cannot wait for a long history.
                is_behind = bool(records) and self.history.height < wanted
            if self.reputation is None or self.reputation.height < wanted:
                await self._read_reputation(wanted)
        return is_behind

    async def check_tips(self) -> None:
        """Check agreement now, where the history has yet to reach the nodes' heights."""
        for node in self.nodes:
            if (status := node.status) and status.height > self.history.height:
                with suppress(Unreachable):
                    for record in await self._records(status.height, status.height):
                        self._compare(node, status, record.hash)

    async def ask(self, path: str, kind: type[T]) -> T:
        """Ask the node that is furthest ahead, and others if it fails."""
        problem, seconds = Unreachable("no node answers"), self._answer_seconds + _READ_SECONDS
        for node in sorted(self.nodes, key=lambda each: -each.height):
            if node.answers and not node.is_stopped:
                try:
                    return await request(self.session, f"{node.url}{path}", kind, seconds=seconds)
                except Refused as refusal:
                    problem = refusal
                except Unreachable:
                    node.answers = False
        raise problem

    def stall(self) -> str | None:
        """Why no block comes, if one is overdue."""
        nodes = [node for node in self.nodes if not node.is_stopped]
        peers = {node.name: node.status.peers for node in nodes if node.answers and node.status}
        unheard = [node.name for node in nodes if node.name not in peers]
        power = {node.name: node.power for node in self.nodes}
        return stall_of(self.silence_ms, self.genesis.timing, power, peers, unheard)

    def blocks_per_second(self) -> float:
        times_ms = [record.time_ms for record in self.recent[-_RATE_WINDOW_HEIGHTS:]]
        if len(times_ms) < 2 or self.stall():
            return 0.0
        return 1000 * (len(times_ms) - 1) / (times_ms[-1] - times_ms[0])

    async def _keep_polling(self, node: Watched) -> None:
        while True:
            await self.poll(node)
            await asyncio.sleep(self.poll_seconds)

    async def _records(self, first: int, last: int) -> list[HeightRecord]:
        path = f"/internal/records?from={first}&to={last}"
        # Only a scenario's summary needs the deciding rounds, for which the node reads each block.
        return await self.ask(path + "&decisions" * bool(self.last_height), list[HeightRecord])

    async def _read_reputation(self, height: int) -> None:
        self.reputation = await self.ask(f"/reputation?height={height}", Reputation)
        self.lineup.follow(self.reputation)
        self.debt_trail.add(self.reputation)

    async def _read_recent(self, page: list[HeightRecord], wanted: int) -> None:
        if self.history.height < wanted:
            known = max(self.recent[-1].height if self.recent else 0, wanted - _RECENT_HEIGHTS)
            page = await self._records(known + 1, wanted) if known < wanted else []
        if page:
            if len(page[-1].weights) > len(self.lineup.numbered):  # a newcomer needs its name
                await self._read_reputation(page[-1].height)
            earlier = [record for record in self.recent if record.height < page[0].height]
            self.recent = (earlier + page)[-_RECENT_HEIGHTS:]

    def _take_in(self, records: list[HeightRecord]) -> None:
        for record in records:
            if record.height == self.history.height + 1:
                self.history.append(record)
                if record.height > (self._height_at_start or 0):
                    self.journal.narrate(record, self.history)
        self._check_agreement()

    def _check_agreement(self) -> None:
        """A block's hash covers its ancestors and their ledgers, so one height speaks for all."""
        hashes: dict[int, str] = {}
        for node in self.nodes:
            if node.status is None or node.height == 0:
                continue
            in_history = node.height <= self.history.height
            known = self.history.hash_at(node.height) if in_history else node.status.hash
            self._compare(node, node.status, hashes.setdefault(node.height, known))

    def _compare(self, node: Watched, status: Status, known_hash: str) -> None:
        if status.hash != known_hash and not self.disagreement:
            self.disagreement = f"{node.short_name} has another block at height {status.height}"
            self.journal.add(status.height, f"the nodes disagree: {self.disagreement}")

    def _narrate_stall(self) -> None:
        stall = self.stall() if self.height else None
        if bool(stall) != self._was_stalled:
            self._was_stalled = bool(stall)
            self.journal.add(self.height, stall or "blocks are coming again")
