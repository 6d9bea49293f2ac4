"""One look at a network: what `status`, `watch` and the dashboard show."""

import msgspec
from msgspec.structs import asdict, replace

from consensus.reputation import ONE
from consensus.timing import Timing
from devnet.live.monitor.journal import Entry
from devnet.live.monitor.lineup import Watched
from devnet.live.monitor.observer import Observer
from devnet.live.monitor.pace import Pace, pace_of
from devnet.record.summary import Latency
from node.api.shapes import DebtView

_RECENT_BLOCKS = 6
_ONLY_FOR_VIEWS = ("short_name", "power_text", "share", "trend", "terms")


class NodeOverview(msgspec.Struct):
    name: str
    short_name: str
    power: int
    power_text: str  # JavaScript would round a number above 2**53
    share: float  # of all power
    url: str | None
    running: bool
    answers: bool
    syncing: bool
    height: int
    weight: float | None
    eligible: bool | None
    label: str | None
    trend: list[float]  # its latest weights
    terms: list[tuple[int, int | None]]  # when it had power: from a height, until before another
    debt: DebtView | None = None
    region: str | None = None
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


class LoadOverview(msgspec.Struct):
    """Of the last few seconds."""

    rate: float  # as it was asked for
    committed_per_second: float
    latency_ms: Latency
    shortfall: str | None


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
    pace: Pace | None = None
    load: LoadOverview | None = None
    faults: list[str] = []
    dashboard: str | None = None
    takes_changes: bool = False  # by `add` and `remove`

    def for_scripts(self) -> dict[str, object]:
        """What `status --json` promises. The rest serves the views, and may change with them."""
        keys = ("height", "agreement", "stall", "policy", "blocks_per_second", "dashboard")
        nodes = [
            {key: value for key, value in asdict(node).items() if key not in _ONLY_FOR_VIEWS}
            for node in self.nodes
        ]
        recent = {
            "block_time_ms": self.pace and self.pace.block_time_ms,
            "failed_rounds": self.pace and self.pace.failed_rounds,
            "latency_ms": self.load and self.load.latency_ms,
        }
        return {**{key: getattr(self, key) for key in keys}, "recent": recent, "nodes": nodes}


def overview_of(observer: Observer) -> Overview:
    names, reputation = [node.short_name for node in observer.lineup.numbered], observer.reputation
    total_power = observer.lineup.powers.total
    order = reputation.next_proposers if reputation else []
    return Overview(
        height=observer.height,
        agreement=observer.disagreement is None,
        stall=observer.stall(),
        policy=observer.genesis.policy,
        genesis_hash=observer.genesis.hash.hex(),
        timing=observer.genesis.timing,
        blocks_per_second=round(observer.blocks_per_second(), 2),
        pace=_pace(observer),
        next_proposers=list(map(observer.lineup.in_short, order)),
        nodes=[_node(observer, node, total_power) for node in observer.nodes],
        blocks=[
            BlockOverview(
                each.height, each.hash, names[each.proposer], each.round, each.transactions
            )
            for each in reversed(observer.recent[-_RECENT_BLOCKS:])
        ],
        events=list(observer.journal.entries),
    )


def _pace(observer: Observer) -> Pace | None:
    """With the costs in the order of the nodes."""
    names = [node.name for node in observer.lineup.numbered]
    if (pace := pace_of(observer.recent, names, observer.genesis.timing)) is None:
        return None
    costs_ms = dict(zip(names, pace.by_validator_ms, strict=True))
    return replace(pace, by_validator_ms=[costs_ms.get(node.name, 0) for node in observer.nodes])


def _node(observer: Observer, node: Watched, total_power: int) -> NodeOverview:
    standing, weights, terms = None, [], []
    if (number := node.number) is not None:
        standing = observer.reputation.validators[number] if observer.reputation else None
        weights = [each.weights[number] for each in observer.recent if number < len(each.weights)]
        terms = observer.history.terms(number) if number < len(observer.history.names) else []
    return NodeOverview(
        name=node.name,
        short_name=node.short_name,
        power=node.power,
        power_text=f"{node.power:,}",
        share=node.power / total_power,
        url=node.url,
        running=node.answers,
        answers=node.answers,
        syncing=bool(node.answers and node.status and node.status.syncing),
        height=node.height,
        weight=standing.weight if standing else None,
        eligible=(standing.eligible if standing else None) if node.power else False,
        label=standing.label if standing else None,
        debt=standing.debt if standing else None,
        trend=[round(weight / ONE, 2) for weight in weights] if node.power else [],
        terms=terms,
    )
