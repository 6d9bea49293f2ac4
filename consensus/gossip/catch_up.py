"""Fetch decided blocks from peers that are ahead, and serve those that are behind."""

from collections import Counter

from consensus.chain.chain import Chain
from consensus.codec import encode
from consensus.events import FetchTimeout
from consensus.gossip.frames import BlocksFrame, FetchFrame
from consensus.gossip.outbox import Outbox
from consensus.limits import MAX_BATCH_BLOCKS, MAX_BATCH_BYTES


class CatchUp:
    """A peer's height is only a claim. It decides whom to ask, and never stops the voting."""

    def __init__(self, chain: Chain, outbox: Outbox) -> None:
        self._chain = chain
        self._outbox = outbox
        self.claimed: dict[int, int] = {}
        self.syncing = False
        self._asked: int | None = None
        self._requests = 0
        self._last_request: dict[int, int] = {}
        self._failures: Counter[int] = Counter()

    def fetch(self) -> None:
        """Ask the most reliable peer that is ahead, unless as reliable a one is being asked."""
        if not (ahead := self._peers_ahead()):
            return
        peer = min(ahead, key=lambda each: (self._failures[each], self._last_request.get(each, 0)))
        if self._asked is not None and self._failures[self._asked] <= self._failures[peer]:
            return
        self._requests += 1
        self._asked, self._last_request[peer] = peer, self._requests
        self._outbox.send([peer], FetchFrame(self._chain.state.height))
        # Doubling the patience lets a batch through in the end, however slow the link.
        patience_ms = self._chain.genesis.timing.propose_timeout_ms << min(self._failures[peer], 3)
        self._outbox.set_timer(patience_ms, FetchTimeout(self._requests))

    def fetch_elsewhere(self) -> None:
        """The height is overdue. A peer that stalls its answer must not cost this node a turn."""
        if self._asked is not None and any(peer != self._asked for peer in self._peers_ahead()):
            self.give_up_on(self._asked)
        else:
            self.fetch()

    def on_delivery(self, peer: int, frame: BlocksFrame, advanced: bool) -> None:
        self.claimed[peer] = frame.height
        still_behind = frame.height > self._chain.state.height
        if advanced:
            self._failures[peer] = 0
            self.syncing = still_behind
        if peer != self._asked:
            return
        if not frame.blocks:
            self.give_up_on(peer)
            return
        self._asked = None
        if still_behind:
            self.fetch()

    def on_timeout(self, request: int) -> None:
        if request == self._requests and self._asked is not None:
            self.give_up_on(self._asked)

    def give_up_on(self, peer: int) -> None:
        self.claimed.pop(peer, None)
        if peer == self._asked:
            self._failures[peer] += 1
            self._asked, self.syncing = None, False
            self.fetch()

    def serve(self, peer: int, after: int) -> int:
        """Returns how many bytes that took."""
        height = self._chain.state.height
        blocks = []
        size_bytes = 0
        for each in range(after + 1, min(after + MAX_BATCH_BLOCKS, height) + 1):
            decided = self._chain.archive.decided(each)
            size_bytes += len(encode(decided))
            if size_bytes > MAX_BATCH_BYTES:
                break
            blocks.append(decided)
        return self._outbox.send([peer], BlocksFrame(height, tuple(blocks)))

    def _peers_ahead(self) -> list[int]:
        height = self._chain.state.height
        return [peer for peer, claimed in self.claimed.items() if claimed > height]
