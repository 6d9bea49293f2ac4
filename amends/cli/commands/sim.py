"""amends sim"""

from typing import Annotated

from typer import Option

from amends.cli import options
from amends.cli.printing import progress_bar
from amends.cli.scenario_runs import conclude, prepare
from devnet.virtual.simulator.simulation import simulate


def sim(
    name: options.ScenarioName,
    seed: Annotated[int, Option(min=0, max=2**53, help="The same seed gives the same run.")] = 1,
    policy: options.Policy = None,
    settings: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in virtual time, reproducibly."""
    scenario = prepare(name, policy, settings, out)
    with progress_bar("Simulating", scenario.heights) as advance:
        result = simulate(scenario, seed, advance)
    conclude(name, result, out, as_json)
