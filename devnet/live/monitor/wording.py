"""An overview's pace, load and debts in a few lines, for a terminal."""

from consensus.reputation.explanation import time_in_words
from devnet.live.monitor.overview import LoadOverview, NodeOverview, Overview
from devnet.live.monitor.pace import Pace

_COSTS_NAMED = 3
_LEAST_COST_MS = 100


def recent_lines(overview: Overview) -> list[str]:
    lines = []
    if pace := overview.pace:
        lines += [_block_time(pace), *_costs(pace, [node.short_name for node in overview.nodes])]
    if load := overview.load:
        lines += [_latency(load), *filter(None, [load.shortfall])]
    return lines + _over_credit(overview.nodes)


def debt_text(node: NodeOverview) -> str:
    """Nothing for the few milliseconds that a busy machine makes anyone owe."""
    debt = node.debt
    if debt is None or (debt.owed_ms < _LEAST_COST_MS and not debt.heights_until_within_credit):
        return ""
    return time_in_words(debt.owed_ms)


def share_text(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 else "<0.1%"


def _block_time(pace: Pace) -> str:
    times, failed = pace.block_time_ms, pace.failed_rounds
    return (
        f"last {pace.heights} heights: {times.mean:,.0f} ms a block (p50 {times.p50:,}, "
        f"p99 {times.p99:,}), {failed or 'no'} failed round{'s' * (failed > 1)}"
    )


def _costs(pace: Pace, names: list[str]) -> list[str]:
    causes = [*zip(pace.by_validator_ms, names, strict=True)]
    causes += [(pace.network_ms, "the network"), (pace.halted_ms, "halts")]
    worst = sorted(causes, key=lambda cause: -cause[0])[:_COSTS_NAMED]
    named = [
        f"{who} {cost_ms / 1000:,.1f} s" for cost_ms, who in worst if cost_ms >= _LEAST_COST_MS
    ]
    return [f"time lost to: {', '.join(named)}"] if named else []


def _over_credit(nodes: list[NodeOverview]) -> list[str]:
    debts = [(node.debt, node.short_name) for node in nodes if node.debt and node.power]
    barred = [(debt, name) for debt, name in debts if debt.heights_until_within_credit]
    barred.sort(key=lambda pair: -pair[0].owed_ms)
    lines = [
        f"{name} owes {time_in_words(debt.owed_ms)}, over its credit of "
        f"{time_in_words(debt.credit_ms)} for {(left := debt.heights_until_within_credit):,} "
        f"more height{'s' * (left > 1)}"
        for debt, name in barred[:_COSTS_NAMED]
    ]
    if others := len(barred) - len(lines):
        lines.append(f"and {others} more over the credit")
    return lines


def _latency(load: LoadOverview) -> str:
    flow = f"load: {load.committed_per_second:,.0f} of {load.rate:,g} a second commit"
    if (times := load.latency_ms).p50 is None:
        return flow
    return f"{flow}, latency p50 {times.p50:,} ms, p90 {times.p90:,}, p99 {times.p99:,}"
