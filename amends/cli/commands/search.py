"""amends search"""

from functools import partial
from typing import Annotated

from typer import Option

from amends.cli.printing import progress_bar, say
from amends.experiments.parallel import on_all_cores
from amends.experiments.search import try_seed
from devnet.scenario import library
from node.errors import Failure

_MAX_RUNS = 1_000_000


def search(
    runs: Annotated[int, Option(min=1, max=_MAX_RUNS)] = 200,
    seed: Annotated[int, Option(min=0, max=2**52, help="The first; each run takes the next.")] = 0,
    colluding: Annotated[
        bool, Option("--colluding", help="Let f + 1 collude, to see the checks fail.")
    ] = False,
) -> None:
    """Hunt for a fork or a stall in random scenarios."""
    findings = on_all_cores(partial(try_seed, colluding=colluding), range(seed, seed + runs))
    finding = None
    with progress_bar("Searching", runs) as advance:
        for done, finding in enumerate(findings, start=1):
            advance(done)
            if finding:
                findings.close()
                break
    if finding is None:
        say(f"No violation in {runs:,} runs, with seeds {seed} to {seed + runs - 1}.")
        return
    replay = f"amends sim found.toml --seed {finding.seed}"
    print(f"# Replay with: {replay}\n{library.scenario_as_toml(finding.scenario)}", end="")
    raise Failure(f"{finding.failure}; save the printed scenario as found.toml, and run: {replay}")
