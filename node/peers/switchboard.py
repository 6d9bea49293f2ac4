"""Holds one proven link for each key, and tells the engine of them by number."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from consensus.errors import Rejected
from consensus.events import Event, FrameReceived, PeerConnected, PeerDisconnected
from node.logs import log
from node.peers.budget import Budget
from node.peers.directory import Directory, Peer
from node.peers.link import CLOSED, Link, WebSocket
from node.peers.tunnel import Tunnel

_links_of_a_peer = partial(Budget, burst=10, per_second=2)
# In CPU seconds. Past the burst, which each commit renews, a link rests as long as it worked.
_work_for_a_peer = partial(Budget, burst=0.1, per_second=1)


@dataclass
class _Line:
    link: Link
    peer: Peer
    has_priority: bool
    ended: asyncio.Event = field(default_factory=asyncio.Event)


class Switchboard:
    def __init__(
        self, directory: Directory, own_key: bytes, dispatch: Callable[[Event], object]
    ) -> None:
        self.links: dict[int, Link] = {}
        self._directory = directory
        self._own_key = own_key
        self._dispatch = dispatch
        self._lines: dict[bytes, _Line] = {}
        self._new_links: defaultdict[bytes, Budget] = defaultdict(_links_of_a_peer)
        self._work: defaultdict[bytes, Budget] = defaultdict(_work_for_a_peer)
        self._commits = 0

    def on_commit(self) -> None:
        """The budgets are there to keep blocks coming, and must not slow a busy honest relay."""
        self._commits += 1
        for budget in self._work.values():
            budget.refill()

    async def until_unlinked(self, key: bytes) -> None:
        while line := self._lines.get(key):
            await line.ended.wait()

    def follow_directory(self) -> None:
        """Never while the driver carries out effects, since this dispatches events."""
        for key, line in list(self._lines.items()):
            if (peer := self._directory.peers.get(key)) is None:
                line.link.close("it is no longer among this node's peers")
                continue
            former, line.peer = line.peer.number, peer
            if peer.number != former:
                self.links[peer.number] = self.links.pop(former)
                self._dispatch(PeerDisconnected(former))
                self._dispatch(PeerConnected(peer.number))

    async def carry(
        self, key: bytes, websocket: WebSocket, tunnel: Tunnel, is_caller: bool
    ) -> None:
        """If two dial each other at once, both keep the call that the lower key made."""
        self.follow_directory()
        if (peer := self._directory.peers.get(key)) is None:  # removed during the handshake
            return
        has_priority, earlier = is_caller == (self._own_key < key), self._lines.get(key)
        if earlier and earlier.has_priority and not has_priority:
            return
        if self._new_links[key].overdrawn_seconds():
            raise Rejected(f"{peer.name} has linked too often just now")
        self._new_links[key].spend(1)
        if earlier:
            earlier.link.close("it connected again")
        self._lines[key] = line = _Line(Link(websocket), peer, has_priority)
        self.links[peer.number] = line.link
        tunnel.on_flaw = line.link.close
        log.info("linked to %s", peer.name)
        self._dispatch(PeerConnected(peer.number))
        reason, work = CLOSED, self._work[key]
        try:
            reason = await line.link.run(partial(self._on_frame, line, work), work)
        finally:
            log.info("lost the link to %s: %s", line.peer.name, reason)
            line.ended.set()
            if self._lines.get(key) is line:
                del self._lines[key], self.links[line.peer.number]
                self._dispatch(PeerDisconnected(line.peer.number))

    def _on_frame(self, line: _Line, work: Budget, data: bytes) -> None:
        commits, began, cpu_before = self._commits, time.monotonic(), time.thread_time()
        self._dispatch(FrameReceived(line.peer.number, data))
        if self._commits == commits:  # a frame that brings blocks is worth what it costs
            work.spend(time.thread_time() - cpu_before, time.monotonic() - began)
