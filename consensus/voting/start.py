"""When a node that has just started begins to vote."""

from collections.abc import Collection

from consensus.chain.chain import Chain
from consensus.events import WaitedForPeers
from consensus.gossip.outbox import Outbox

PEER_WAIT_MS = 5000


class Start:
    """It waits for its neighbours, so that the order of start-up costs nobody reputation."""

    def __init__(self, chain: Chain, neighbours: Collection[int], outbox: Outbox) -> None:
        self._chain = chain
        self._neighbours = neighbours
        self._outbox = outbox
        self._greeted: set[int] = set()

    def wait(self) -> None:
        self._outbox.set_timer(PEER_WAIT_MS if self._awaited() else 0, WaitedForPeers())

    def is_complete_with(self, peer: int) -> bool:
        """That peer has just linked."""
        self._greeted.discard(peer)
        return self._awaited().issubset(self._outbox.peers)

    def is_kept_waiting(self, peer: int, its_height: int) -> bool:
        """A peer sends one status as it links. A second shows that it has begun, and is waiting."""
        has_greeted = peer in self._greeted
        self._greeted.add(peer)
        return has_greeted and its_height == self._chain.state.height and peer in self._chain.powers

    def _awaited(self) -> set[int]:
        return {peer for peer in self._neighbours if peer in self._chain.powers}
