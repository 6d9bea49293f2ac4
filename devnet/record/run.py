"""A finished run, and its summary."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from importlib.metadata import version
from itertools import pairwise
from typing import TYPE_CHECKING

import msgspec

from consensus.power import Powers
from consensus.reputation import ONE
from devnet.faults.fault import Fault, silenced
from devnet.faults.schedule import Span
from devnet.record.dues import due_blocks
from devnet.record.history import AWAY, History
from devnet.record.latencies import Latencies, percentile
from devnet.record.presence import Presence
from devnet.record.summary import (
    BlockTime,
    ChangeSummary,
    Engine,
    Latency,
    LostTime,
    Summary,
    Transactions,
    ValidatorSummary,
)
from devnet.scenario.scenario import Scenario
from devnet.scenario.topology import neighbours, strongest_group

if TYPE_CHECKING:
    from devnet.record.costs import Costs


@dataclass
class Run:
    scenario: Scenario
    history: History
    spans: list[Span]
    seconds: float
    messages: int
    agreement: bool
    failure: str | None
    seed: int | None = None  # of a simulated run
    engine: Engine = "live"
    latencies: Latencies | None = None  # with a load

    @cached_property
    def costs(self) -> "Costs":
        from devnet.record.costs import costs_of  # NumPy is slow to import

        timing = self.scenario.timing()
        return costs_of(self.history, timing.block_interval_ms, timing)

    @cached_property
    def presence(self) -> Presence:
        return Presence(self.history)

    def summary(self) -> Summary:
        history, latest = self.history, self.history.latest
        regions = dict(zip(self.scenario.names, self.scenario.regions(), strict=True))
        load = self.latencies
        excluded: defaultdict[int, list[tuple[int, int | None]]] = defaultdict(list)
        for each in history.exclusions:
            excluded[each.validator].append((each.out_height, each.back_height))
        validators = [
            ValidatorSummary(
                name=name,
                power=self.presence.last_powers[index],
                region=regions.get(name),
                blocks=history.blocks[index],
                missed_turns=history.missed_turns[index],
                lost_ms=self.costs.by_validator_ms[index],
                weight=latest.weights[index] / ONE if latest and history.powers[index] else None,
                excluded=excluded[index],
                present=self.presence.terms(index),
            )
            for index, name in enumerate(history.names)
        ]
        return Summary(
            release=version("amends"),
            engine=self.engine,
            policy=self.scenario.policy,
            seed=self.seed,
            heights=history.height,
            agreement=self.agreement,
            hash=latest.hash if latest else None,
            seconds=round(self.seconds, 3),
            messages=self.messages,
            wasted_rounds=history.wasted_rounds,
            failed_rounds=history.failed_rounds,
            block_time_ms=self.block_time_ms(),
            lost_ms=self.lost_ms(),
            transactions=Transactions(load.sent, load.committed) if load else msgspec.UNSET,
            latency_ms=self.latency_ms() if load else msgspec.UNSET,
            failure=self.failure,
            validators=validators,
            changes=self.changes(),
        )

    def changes(self) -> list[ChangeSummary]:
        """Those of `presence.moves`, and then the planned ones that never came."""
        waiting = [
            ChangeSummary(each.validator, each.power, each.at, None)
            for each in self.scenario.plan.changes
        ]
        came = []
        for move in self.presence.moves:
            name = self.history.names[move.validator]
            alike = (
                n for n, c in enumerate(waiting) if (c.validator, c.power) == (name, move.power)
            )
            at = None if (number := next(alike, None)) is None else waiting.pop(number).at
            came.append(ChangeSummary(name, move.power, at, move.height))
        return came + waiting

    def block_time_ms(self) -> BlockTime:
        """From each commit to the next."""
        moments_ms = self.history.committed_ms
        counts = Counter(later - earlier for earlier, later in pairwise(moments_ms))
        mean = round((moments_ms[-1] - moments_ms[0]) / counts.total(), 1) if counts else None
        return BlockTime(mean, percentile(counts, 50), percentile(counts, 99))

    def latency_ms(self) -> Latency:
        counts = self.latencies.counts if self.latencies else {}
        return Latency(*(percentile(counts, percent) for percent in (50, 90, 99)))

    def lost_ms(self) -> LostTime:
        costs = self.costs
        by_proposers_ms = sum(costs.missed_ms), sum(costs.late_ms)
        return LostTime(costs.lost_ms, *by_proposers_ms, costs.halted_ms, costs.network_ms)

    def heights_out(self) -> list[int]:
        """For each validator, at how many heights it was no candidate."""
        counts, end = [0] * len(self.history.names), self.history.height + 1
        for each in self.history.exclusions:
            counts[each.validator] += (each.back_height or end) - each.out_height
        return counts

    def share_out(self, validator: int) -> float:
        """Of the heights at which it had a standing, the share at which it was no candidate."""
        states = self.history.eligible[validator :: len(self.history.names)]
        return states.count(False) / max(len(states) - states.count(AWAY), 1)

    def honest_excluded_share(self) -> float:
        counts = self.heights_out_while_up()
        own = [counts[index] for index in self._honest()]
        return sum(out for out, _ in own) / max(sum(up for _, up in own), 1)

    def heights_out_while_up(self) -> list[tuple[int, int]]:
        """For each validator, and the heights it had power and was up: down, it is rightly out."""
        history, down = self.history, defaultdict(list)
        for span in self.spans:
            if span.fault.nature.is_silent and span.first_height is not None:
                heights = slice(span.first_height - 1, span.end_height and span.end_height - 1)
                for name in span.fault.nodes:
                    down[name].append(heights)
        counts = []
        for index in range(len(history.names)):
            states = history.eligible[index :: len(history.names)]
            for heights in down[history.names[index]]:
                states[heights] = bytes([AWAY]) * len(states[heights])
            counts.append((states.count(False), len(states) - states.count(AWAY)))
        return counts

    def fairness(self) -> float:
        """Jain's index of honest validators' blocks against their due: 1 when all are level.

        Each counts by its due, or one lucky block of a tiny validator would swamp the rest.
        """
        blocks, due = self.history.blocks, due_blocks(self.history, self._honest())
        total = sum(blocks[index] for index in due)
        squares = sum(Fraction(blocks[index] ** 2, own) for index, own in due.items())
        return float(total**2 / (sum(due.values()) * squares)) if total else 0.0

    def _honest(self) -> list[int]:
        """By name, since the history of real processes lacks a newcomer that never joined."""
        planned = self.scenario.names
        honest = {planned[index] for index in self.scenario.honest()}
        return [index for index, name in enumerate(self.history.names) if name in honest]


def stall_message(
    scenario: Scenario, height: int, powers: Sequence[int], waited_ms: int, on: Sequence[Span]
) -> str:
    """`powers` are those of the height that does not end."""
    faults = [span.fault for span in on]
    stall = f"no block came after height {height} for {waited_ms // 1000} s"
    if not faults:
        return f"{stall}, though no fault is on; check the [network] table and the timeouts"
    described = "; ".join(fault.describe() for fault in faults)
    is_lost = _linked_power(scenario, powers, faults) < Powers(powers).quorum
    cause = f": quorum is lost ({described})" if is_lost else f", under {described}"
    return (
        f"{stall}{cause}; a height cannot pass without blocks, "
        'so end the fault by time, as in for = "10s"'
    )


def _linked_power(scenario: Scenario, powers: Sequence[int], faults: Sequence[Fault]) -> int:
    """The most power that sends anything, and is linked directly or through others."""
    names = scenario.names
    links = [
        {name, names[peer]}
        for name, peers in zip(names, neighbours(scenario.topology, len(names)), strict=True)
        for peer in peers
        if not any(fault.separates(name, names[peer]) for fault in faults)
    ]
    silent = silenced(faults)
    sending = {name: each for name, each in zip(names, powers, strict=False) if name not in silent}
    return strongest_group([*links, *({name} for name in names)], sending)
