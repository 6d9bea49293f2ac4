"""What `/metrics` reports. The hot path only bumps plain counters; a scrape does the rest."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from consensus.engine import Engine
from consensus.reputation import ONE
from node.debt_reader import DebtReader
from node.logs import dropped_lines

_BLOCK_SECONDS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 30)


class Traffic:
    """Frames and bytes in one direction, by kind."""

    def __init__(self) -> None:
        self.frames: Counter[str] = Counter()
        self.bytes: Counter[str] = Counter()

    def count(self, kind: str, size_bytes: int) -> None:
        self.frames[kind] += 1
        self.bytes[kind] += size_bytes


class Metrics(Collector):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._debt_reader = DebtReader(engine.chain.genesis)
        self.sent, self.received, self.dropped = Traffic(), Traffic(), Traffic()
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.block_seconds = Histogram(
            "amends_block_interval_seconds",
            "Time between a block and its parent.",
            buckets=_BLOCK_SECONDS,
            registry=self._registry,
        )

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        engine, state = self._engine, self._engine.chain.state
        for name, meaning, value in (
            ("height", "The last committed height.", state.height),
            ("round", "The round of the height being decided.", engine.round),
            ("peers", "Linked peers.", len(engine.peers)),
            ("mempool_transactions", "Waiting transactions.", len(engine.mempool.pending)),
            ("mempool_bytes", "Size of the waiting transactions.", engine.mempool.size_bytes),
        ):
            yield GaugeMetricFamily(f"amends_{name}", meaning, value)
        yield CounterMetricFamily(
            "amends_log_lines_dropped", "Lines that could not be written.", dropped_lines()
        )

        labels = ["direction", "kind"]
        frames = CounterMetricFamily("amends_messages", "Frames on peer links.", labels=labels)
        sizes = CounterMetricFamily("amends_message_bytes", "Bytes on peer links.", labels=labels)
        directions = {"sent": self.sent, "received": self.received, "dropped": self.dropped}
        for direction, traffic in directions.items():
            for kind, count in traffic.frames.items():
                frames.add_metric([direction, kind], count)
                sizes.add_metric([direction, kind], traffic.bytes[kind])

        labels = ["validator"]
        weights = GaugeMetricFamily("amends_validator_weight", "From 0 to 1.", labels=labels)
        eligible = GaugeMetricFamily(
            "amends_validator_eligible", "1 if a candidate.", labels=labels
        )
        powers = GaugeMetricFamily("amends_validator_power", "Voting power.", labels=labels)
        names = engine.chain.roster.names[: len(state.ledger.standings)]
        for name, power in zip(names, engine.chain.powers.each, strict=True):
            powers.add_metric([name], power)
        for name, standing in zip(names, state.ledger.standings, strict=True):
            weights.add_metric([name], standing.weight / ONE)
            eligible.add_metric([name], standing.eligible)
        yield from (frames, sizes, powers, weights, eligible)

        if debts := self._debt_reader.debts(state):
            owed = GaugeMetricFamily("amends_validator_debt_seconds", "Time owed.", labels=labels)
            credit = GaugeMetricFamily(
                "amends_validator_credit_seconds", "Time that it may owe.", labels=labels
            )
            for name, debt in zip(names, debts, strict=True):
                owed.add_metric([name], debt.owed_ms / 1000)
                credit.add_metric([name], debt.credit_ms / 1000)
            yield from (owed, credit)
