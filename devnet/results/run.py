"""A finished run, and its summary."""

from dataclasses import dataclass

import msgspec

from consensus.reputation import ONE
from devnet.faults.schedule import Span
from devnet.results.history import History
from devnet.scenarios.scenario import Scenario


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


def stall_message(height: int, waited_ms: int, spans: list[Span]) -> str:
    faults = "; ".join(span.fault.describe() for span in spans if span.is_on)
    stall = f"no block came after height {height} for {waited_ms // 1000} s"
    if not faults:
        return f"{stall}, though no fault is on; check the [network] table and the timeouts"
    return (
        f"{stall}: quorum is lost ({faults}); a height cannot pass without blocks, "
        'so end the fault by time, as in for = "10s"'
    )
