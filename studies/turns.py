"""Whether each healthy validator gets the turns due to its power: python -m studies.turns"""

from collections import defaultdict
from math import sqrt
from typing import Annotated, NamedTuple

import typer
from msgspec.structs import replace

from amends.experiments.attack.gauge import job_of, tally_of
from amends.inputs import read_inputs
from devnet.scenario.scenario import Scenario
from node.errors import exit_on_error


class Share(NamedTuple):
    name: str
    region: str | None
    turns: int
    due: float
    heights_out: int


def healthy_shares(scenario: Scenario, seed: int) -> list[Share]:
    """Of the validators that no fault names."""
    tally = tally_of(*job_of(scenario, seed, "fast"))
    turns, out = tally.turns, tally.heights_out_while_up
    due = [sum(turns) * tally.power_share([index]) for index in range(len(turns))]
    ill = {name for each in scenario.faults for name in each.nodes}
    return [
        Share(member.name, member.region, turns[index], due[index], out[index][0])
        for index, member in enumerate(scenario.members)
        if member.name not in ill
    ]


def main(
    scenario: Annotated[str, typer.Argument()] = "mainnet",
    heights: Annotated[int, typer.Option(min=1)] = 200_000,
    seed: int = 1,
) -> None:
    with exit_on_error():
        shares = healthy_shares(replace(read_inputs(scenario).scenario, heights=heights), seed)
    regions = defaultdict(list)
    for each in shares:
        regions[each.region].append(each)
    for region, own in regions.items():
        least = min(own, key=lambda each: each.turns / each.due)
        print(
            f"{region}: {sum(each.turns for each in own) / sum(each.due for each in own):.0%}",
            f"of its turns; least for {least.name}, {least.turns / least.due:.0%}",
            f"(luck: ± {100 / sqrt(least.due):.0f});",
            f"none was out for over {max(each.heights_out for each in own):,} heights",
        )


if __name__ == "__main__":
    typer.run(main)
