"""Feeds events to the core, and carries out its effects with SQLite, links and timers."""

import asyncio
import time
from collections.abc import Callable, Sequence

from consensus.chain.chain import ChainUpdate
from consensus.events import Core, Effects, Event, FrameReceived, Send
from consensus.gossip.frames import TransactionsFrame, kind_of
from node.logs import log
from node.metrics import Metrics
from node.peers.link import Link
from node.storage.chain_store import ChainStore
from node.storage.signing_store import SigningStore


class Driver:
    def __init__(
        self, core: Core, chain: ChainStore, signing: SigningStore, metrics: Metrics
    ) -> None:
        self._core = core
        self._chain = chain
        self._signing = signing
        self._metrics = metrics
        self._loop = asyncio.get_running_loop()
        self.links: dict[int, Link] = {}
        self.on_updates: list[Callable[[Sequence[ChainUpdate]], None]] = []
        # Done once the node must stop, with the error if there was one.
        self.stopped: asyncio.Future[None] = self._loop.create_future()

    def stop(self, error: Exception | None = None) -> None:
        if self.stopped.done():
            return
        if error is None:
            self.stopped.set_result(None)
        else:
            self.stopped.set_exception(error)

    def dispatch(self, event: Event) -> Effects:
        if self.stopped.done():
            return Effects()
        if type(event) is FrameReceived:
            self._metrics.received.count(kind_of(event.data), len(event.data))
        try:
            now_ms, steady_ms = time.time_ns() // 1_000_000, time.monotonic_ns() // 1_000_000
            effects = self._core.handle(event, now_ms, steady_ms)
            self._carry_out(effects)
        except Exception as error:
            # Memory may now be ahead of the disk, so nothing more may be signed or sent.
            self.stop(error)
            return Effects()
        return effects

    def _carry_out(self, effects: Effects) -> None:
        # The writes block the loop on purpose: nothing may overtake them.
        if effects.updates:
            self._chain.save(effects.updates, self._signing.record.height)
            for listener in self.on_updates:
                listener(effects.updates)
        if effects.record:
            self._signing.save(effects.record)
        for send in effects.sends:
            self._send(send)
        for delay_ms, timer in effects.timers:
            self._loop.call_later(delay_ms / 1000, self.dispatch, timer)
        for peer, reason in effects.disconnects:
            if link := self.links.get(peer):
                link.close(reason)
        for note in effects.notes:
            log.warning("%s", note)

    def _send(self, send: Send) -> None:
        bulk = send.kind == TransactionsFrame.kind
        for peer in send.peers:
            link = self.links.get(peer)
            is_queued = link is not None and link.send(send.data, bulk=bulk)
            traffic = self._metrics.sent if is_queued else self._metrics.dropped
            traffic.count(send.kind, len(send.data))
