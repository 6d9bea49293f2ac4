"""One look at a network: what `status`, `watch` and the dashboard show."""

import msgspec

from consensus.genesis import Timing
from consensus.reputation import ONE
from devnet.live.monitor.journal import Entry
from devnet.live.monitor.observer import Observer

_RECENT_BLOCKS = 6


class NodeOverview(msgspec.Struct):
    name: str
    url: str | None
    running: bool
    answers: bool
    syncing: bool
    height: int
    weight: float | None
    eligible: bool | None
    label: str | None
    trend: list[float]  # its latest weights
    home: str | None = None
    pid: int | None = None
    faults: list[str] = []

    @property
    def state(self) -> str:
        if self.url is None:
            return "unwatched"
        if not self.running:
            return "down"
        if not self.answers:
            return "silent"
        return "syncing" if self.syncing else "up"


class BlockOverview(msgspec.Struct):
    height: int
    hash: str
    proposer: str
    round: int
    transactions: int


class Overview(msgspec.Struct):
    height: int
    agreement: bool
    stall: str | None
    policy: str
    genesis_hash: str
    blocks_per_second: float
    next_proposers: list[str]
    nodes: list[NodeOverview]
    blocks: list[BlockOverview]
    events: list[Entry]
    timing: Timing = Timing()
    faults: list[str] = []
    dashboard: str | None = None

    def for_scripts(self) -> dict[str, object]:
        """What `status --json` promises. The rest serves the views, and may change with them."""
        keys = ("height", "agreement", "stall", "policy", "blocks_per_second", "dashboard")
        nodes = [
            {key: value for key, value in msgspec.structs.asdict(node).items() if key != "trend"}
            for node in self.nodes
        ]
        return {**{key: getattr(self, key) for key in keys}, "nodes": nodes}


def overview_of(observer: Observer) -> Overview:
    names, reputation = observer.genesis.names, observer.reputation
    return Overview(
        height=observer.height,
        agreement=observer.disagreement is None,
        stall=observer.stall(),
        policy=observer.genesis.policy,
        genesis_hash=observer.genesis.hash.hex(),
        timing=observer.genesis.timing,
        blocks_per_second=round(observer.blocks_per_second(), 2),
        next_proposers=reputation.next_proposers if reputation else [],
        nodes=[_node(observer, index) for index in range(len(observer.nodes))],
        blocks=[
            BlockOverview(
                each.height, each.hash, names[each.proposer], each.round, each.transactions
            )
            for each in reversed(observer.recent[-_RECENT_BLOCKS:])
        ],
        events=list(observer.journal.entries),
    )


def _node(observer: Observer, index: int) -> NodeOverview:
    node = observer.nodes[index]
    standing = observer.reputation.validators[index] if observer.reputation else None
    return NodeOverview(
        name=node.name,
        url=node.url,
        running=node.answers,
        answers=node.answers,
        syncing=bool(node.answers and node.status and node.status.syncing),
        height=node.height,
        weight=standing.weight if standing else None,
        eligible=standing.eligible if standing else None,
        label=standing.label if standing else None,
        trend=[round(record.weights[index] / ONE, 2) for record in observer.recent],
    )
