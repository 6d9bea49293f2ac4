"""amends sim"""

from typing import Annotated

from typer import Option

from amends.api.simulating import MAX_SEED, simulate
from amends.cli import options
from amends.cli.printing import progress_bar
from amends.cli.scenario_runs import conclude, require_writable, settings_of


def sim(
    name: options.ScenarioName,
    seed: Annotated[int, Option(min=0, max=MAX_SEED, help="The same seed gives the same run.")] = 1,
    policy: options.Policy = None,
    settings: options.Set = None,
    engine: Annotated[
        str,
        Option(metavar="full|fast", help="fast works out when frames would come, and sends none."),
    ] = "full",
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in virtual time, reproducibly."""
    changes = settings_of(settings)
    require_writable(out)
    with progress_bar("Simulating") as advance:
        run = simulate(
            name,
            seed=seed,
            policy=policy or None,
            settings=changes,
            engine=engine,
            on_progress=advance,
        )
    conclude(run, out, as_json)
