"""Fetch decided blocks from peers that are ahead, and serve those that are behind."""

from collections import Counter

from consensus.chain.chain import Chain
from consensus.codec import encode
from consensus.events import FetchTimeout
from consensus.gossip.frames import BlocksFrame, FetchFrame, VotesFrame
from consensus.gossip.outbox import Outbox
from consensus.gossip.turns import Turns
from consensus.limits import MAX_BATCH_BLOCKS, MAX_BATCH_BYTES

_MAX_DOUBLINGS = 3


class CatchUp:
    """A peer's height is only a claim. It makes the peer worth asking, and never stops the voting.

    Peers are asked strictly in turn. A liar could spoil any record by which others were ranked,
    for one by delivering a block just before they do.
    """

    def __init__(self, chain: Chain, outbox: Outbox, own_index: int) -> None:
        self._chain = chain
        self._outbox = outbox
        self._turns = Turns(own_index, len(chain.roster.names))
        self.claimed: dict[int, int] = {}
        self._unanswered: dict[int, FetchTimeout] = {}
        self._awaited: set[int] = set()  # asked since the last answer that brought blocks
        self._requests = 0
        self._failures: Counter[int] = Counter()  # in a row; they only lengthen the wait

    def fetch(self) -> None:
        """Ask one peer for the next blocks, unless one has been asked."""
        if self._awaited.isdisjoint(self._unanswered):
            for peer in self._turns.take_one(self._worth_asking()):
                self._ask(peer)

    def ask_in_turn(self, count: int, sparingly: bool) -> bool:
        """Ask more peers, as `Turns` counts them. False if there was none to ask."""
        peers = self._turns.take(count, self._worth_asking(), self._chain.powers, sparingly)
        for peer in peers:
            self._ask(peer)
        return bool(peers)

    def on_ahead(self, peer: int) -> None:
        """A peer's status shows it ahead. A single block is cheap, so nobody waits for a turn."""
        if self.claimed[peer] > self._chain.state.height + 1:
            self.fetch()
        elif not self._is_asked(peer):
            self._ask(peer)

    def on_delivery(self, peer: int, frame: BlocksFrame, advanced: bool) -> None:
        if not advanced:
            self.give_up_on(peer)
            return
        # Or a liar could push single blocks, and have a whole batch fetched anew for each.
        if self._unanswered.pop(peer, None):
            self._awaited.clear()
        self._failures[peer] = 0
        self.claimed[peer] = frame.height
        self.fetch()

    def on_timeout(self, timeout: FetchTimeout) -> None:
        if self._unanswered.get(timeout.peer) == timeout:
            self.give_up_on(timeout.peer)

    def give_up_on(self, peer: int) -> None:
        """Until it claims to be ahead again, as an honest one does with each vote and status."""
        self.claimed.pop(peer, None)
        if self._unanswered.pop(peer, None):
            self._failures[peer] += 1
            self.fetch()

    def serve(self, peer: int, after: int) -> int:
        """Returns how many bytes that took."""
        height, archive = self._chain.state.height, self._chain.archive
        blocks = []
        size_bytes = 0
        for each in range(after + 1, min(after + MAX_BATCH_BLOCKS, height) + 1):
            decided = archive.decided(each)
            size_bytes += len(encode(decided))
            if size_bytes > MAX_BATCH_BYTES:
                break
            blocks.append(decided)
        if after + len(blocks) < height:  # the proof that this batch is not the last
            self._outbox.send([peer], VotesFrame(archive.decided(height).commit))
        return self._outbox.send([peer], BlocksFrame(height, tuple(blocks)))

    def _worth_asking(self) -> set[int]:
        height = self._chain.state.height
        ahead = {peer for peer, claimed in self.claimed.items() if claimed > height}
        return {peer for peer in ahead if not self._is_asked(peer)}

    def _is_asked(self, peer: int) -> bool:
        request = self._unanswered.get(peer)
        return request is not None and request.after == self._chain.state.height

    def _ask(self, peer: int) -> None:
        self._requests += 1
        self._awaited.add(peer)
        height, timing = self._chain.state.height, self._chain.genesis.timing
        self._unanswered[peer] = timeout = FetchTimeout(peer, height, self._requests)
        self._outbox.send([peer], FetchFrame(height))
        # Doubling the patience keeps copies of one batch from piling up on a slow link.
        patience_ms = timing.propose_timeout_ms << min(self._failures[peer], _MAX_DOUBLINGS)
        self._outbox.set_timer(patience_ms, timeout)
