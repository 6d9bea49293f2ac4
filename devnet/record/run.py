"""A finished run, and its summary."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from consensus.genesis import quorum
from consensus.reputation import ONE
from devnet.faults.fault import Fault, silenced
from devnet.faults.schedule import Span
from devnet.record.history import History
from devnet.scenario.scenario import Scenario
from devnet.scenario.topology import largest_group, neighbours


class ValidatorSummary(msgspec.Struct):
    name: str
    blocks: int
    missed_turns: int
    weight: float | None
    excluded: list[tuple[int, int | None]]


class Summary(msgspec.Struct):
    policy: str
    seed: int | None
    heights: int
    agreement: bool
    hash: str | None
    seconds: float
    messages: int
    wasted_rounds: int
    failed_rounds: int
    failure: str | None
    validators: list[ValidatorSummary]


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

    def summary(self) -> Summary:
        history, latest = self.history, self.history.latest
        validators = [
            ValidatorSummary(
                name=name,
                blocks=history.blocks[index],
                missed_turns=history.missed_turns[index],
                weight=latest.weights[index] / ONE if latest else None,
                excluded=[
                    (each.out_height, each.back_height)
                    for each in history.exclusions
                    if each.validator == index
                ],
            )
            for index, name in enumerate(history.names)
        ]
        return Summary(
            policy=self.scenario.policy,
            seed=self.seed,
            heights=history.height,
            agreement=self.agreement,
            hash=latest.hash if latest else None,
            seconds=round(self.seconds, 3),
            messages=self.messages,
            wasted_rounds=history.wasted_rounds,
            failed_rounds=history.failed_rounds,
            failure=self.failure,
            validators=validators,
        )

    def honest_excluded_share(self) -> float:
        history, honest = self.history, self.scenario.honest()
        out = sum(history.eligible[index :: len(history.names)].count(0) for index in honest)
        return out / max(history.height * len(honest), 1)

    def fairness(self) -> float:
        """Jain's index of the blocks that honest validators proposed: 1 when all are level."""
        blocks = [self.history.blocks[index] for index in self.scenario.honest()]
        return sum(blocks) ** 2 / max(len(blocks) * sum(count**2 for count in blocks), 1)


def stall_message(scenario: Scenario, height: int, waited_ms: int, on: Sequence[Span]) -> str:
    faults = [span.fault for span in on]
    stall = f"no block came after height {height} for {waited_ms // 1000} s"
    if not faults:
        return f"{stall}, though no fault is on; check the [network] table and the timeouts"
    described = "; ".join(fault.describe() for fault in faults)
    is_lost = _largest_linked_group(scenario, faults) < quorum(scenario.nodes)
    cause = f": quorum is lost ({described})" if is_lost else f", under {described}"
    return (
        f"{stall}{cause}; a height cannot pass without blocks, "
        'so end the fault by time, as in for = "10s"'
    )


def _largest_linked_group(scenario: Scenario, faults: Sequence[Fault]) -> int:
    """Of the nodes that send anything, how many reach one another, directly or not."""
    names = scenario.names
    links = [
        {name, names[peer]}
        for name, peers in zip(names, neighbours(scenario.topology, scenario.nodes), strict=True)
        for peer in peers
        if not any(fault.separates(name, names[peer]) for fault in faults)
    ]
    return largest_group([*links, *({name} for name in names)], set(names) - silenced(faults))
