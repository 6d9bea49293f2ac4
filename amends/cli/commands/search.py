"""amends search"""

from pathlib import Path
from typing import Annotated

from typer import Option

from amends.api import searching
from amends.cli.experimenting import Cluster, tell_reuse
from amends.cli.printing import progress_bar, say
from node.errors import Failure


def search(
    runs: Annotated[int, Option(min=1, max=searching.MAX_RUNS)] = 200,
    seed: Annotated[
        int, Option(min=0, max=searching.MAX_FIRST_SEED, help="The first; each run takes the next.")
    ] = 0,
    colluding: Annotated[
        bool,
        Option(
            "--colluding", help="Let a third of the power or more collude, to see the checks fail."
        ),
    ] = False,
    out: Annotated[
        Path | None, Option(help="Keep the results here, and go on from those that it holds.")
    ] = None,
    cluster: Cluster = None,
) -> None:
    """Hunt for a fork or a stall in random scenarios."""
    with progress_bar("Searching", runs) as advance:
        found = searching.search(
            runs=runs,
            seed=seed,
            colluding=colluding,
            cluster=cluster,
            out=out,
            on_progress=advance,
            on_reuse=tell_reuse,
        )
    if found.seed is None:
        say(f"No violation in {runs:,} runs, with seeds {seed} to {seed + runs - 1}.")
        return
    print(found.scenario, end="")
    raise Failure(
        f"{found.failure}; save the printed scenario as {searching.FOUND_NAME}, and run: "
        + searching.replay_command(found.seed)
    )
