"""Plans a devnet's load a little ahead, hands each node its share, and gathers the results."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Callable
from random import Random

from devnet.live.control.clients import MAX_LATENESS_MS, Plan, Results, clock_ms
from devnet.live.monitor.lineup import Watched
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.overview import LoadOverview
from devnet.live.monitor.requests import Unreachable, request
from devnet.record.latencies import percentile
from devnet.record.summary import Latency
from devnet.scenario.load import Load

RECENT_SECONDS = 20
_PERIOD_MS = 200
_LEAD_MS = _PERIOD_MS + 100  # so that a plan arrives before the one before it runs out
_MOST_QUEUED_PLANS = MAX_LATENESS_MS // _PERIOD_MS
_ANSWER_SECONDS = 3600  # a frozen node answers when it wakes, and its results still count
_TOLERATED_SHORTFALL = 0.05


class LoadGenerator:
    def __init__(
        self, load: Load, observer: Observer, token: str, is_up: Callable[[Watched], bool]
    ) -> None:
        self.total = Results()
        self._load = load
        self._observer = observer
        self._token = token
        self._is_up = is_up
        self._chance = Random()
        self._plans = defaultdict[str, asyncio.Queue[Plan]](
            lambda: asyncio.Queue(_MOST_QUEUED_PLANS)
        )
        # Microseconds outrun the highest rate, so a resumed chain meets no number twice.
        self._number = time.time_ns() // 1000
        self._recent: deque[tuple[int, Results]] = deque()  # by when each second began
        self._was_short = False

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._observer.lineup.keep_serving(self._keep_sending))
            while True:
                await self._plan_until_late()

    def overview(self) -> LoadOverview:
        recent, now_ms = Results(), clock_ms()
        for _, results in self._recent:
            recent.add(results)
        span_ms = max(now_ms - self._recent[0][0], 1000) if self._recent else 1000
        return LoadOverview(
            rate=self._load.rate,
            committed_per_second=round(1000 * recent.latencies.committed / span_ms, 1),
            latency_ms=Latency(*(percentile(recent.latencies.counts, p) for p in (50, 90, 99))),
            shortfall=self.shortfall(recent),
        )

    def shortfall(self, results: Results) -> str | None:
        """In words, if it is enough to matter."""
        planned = results.latencies.sent + results.unsent
        if results.unsent + results.refused <= _TOLERATED_SHORTFALL * planned:
            return None
        causes = {
            "could not be sent in time": results.unsent,
            "met a full mempool": results.refused,
        }
        shares = [f"{lost / planned:.0%} {cause}" for cause, lost in causes.items() if lost]
        return f"the load of {self._load.rate:,g} a second is not kept up: {' and '.join(shares)}"

    async def _plan_until_late(self) -> None:
        """Returns if the launcher itself has fallen behind, as when it was suspended."""
        start_ms = planned_ms = clock_ms()
        moments_ms = (start_ms + each for each in self._load.moments_ms(self._chance))
        next_ms = next(moments_ms)
        while clock_ms() - planned_ms < MAX_LATENESS_MS:
            planned_ms, due_ms = clock_ms() + _LEAD_MS, []
            while next_ms < planned_ms:
                due_ms.append(next_ms)
                next_ms = next(moments_ms)
            self._share_out(due_ms)
            await asyncio.sleep(_PERIOD_MS / 1000)
        self._take_in(Results(unsent=int(self._load.rate * (clock_ms() - planned_ms) / 1000)))

    def _share_out(self, moments_ms: list[int]) -> None:
        """A plan with nothing in it still fetches the node's results."""
        up = [node.name for node in self._observer.nodes if self._is_up(node)]
        shares: dict[str, list[int]] = {name: [] for name in up}
        for moment_ms in moments_ms if up else ():
            shares[self._chance.choice(up)].append(moment_ms)
        for name, share in shares.items():
            try:
                self._plans[name].put_nowait(Plan(self._load, self._number, share))
            except asyncio.QueueFull:
                self._take_in(Results(unsent=len(share)))
            self._number += len(share)
        if self._recent:
            self._take_in(Results())  # the seconds pass even while no node is up

    async def _keep_sending(self, node: Watched) -> None:
        while True:
            plan = await self._plans[node.name].get()
            url, session = f"{node.url}/internal/load", self._observer.session
            try:
                results = await request(
                    session, url, Results, body=plan, token=self._token, seconds=_ANSWER_SECONDS
                )
            except Unreachable:  # as when it has died, and its clients with it
                results = Results(unsent=len(plan.moments_ms))
            self._take_in(results)

    def _take_in(self, results: Results) -> None:
        now_ms = clock_ms()
        if not self._recent or now_ms - self._recent[-1][0] >= 1000:
            self._narrate()
            self._recent.append((now_ms, Results()))
            while now_ms - self._recent[0][0] > 1000 * RECENT_SECONDS:
                self._recent.popleft()
        self._recent[-1][1].add(results)
        self.total.add(results)

    def _narrate(self) -> None:
        shortfall = self.overview().shortfall
        if bool(shortfall) != self._was_short:
            self._was_short = bool(shortfall)
            text = shortfall or "the load is kept up again"
            self._observer.journal.add(self._observer.height, text)
