"""amends approve"""

from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.approving import Operator
from amends.cli.printing import say
from consensus.limits import MAX_TOTAL_POWER
from devnet.live.monitor.requests import new_session
from node.home import Home
from node.process import run_async


def approve(
    node: Annotated[str, Argument(metavar="NAME", help="A validator, or a newcomer.")],
    power: Annotated[
        int,
        Option(min=0, max=MAX_TOTAL_POWER, help="0 removes a validator, or admits an observer."),
    ],
    home: options.HomeDir,
    public_key: Annotated[
        str | None, Option(metavar="KEY", help="Of a newcomer, as `amends join` prints it.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Give any refusal or warning, and change nothing.")
    ] = False,
) -> None:
    """Have your running node approve a change of validators."""

    async def ask() -> str:
        async with new_session() as session:
            return await Operator(Home(home), session).approve(node, power, public_key, dry_run)

    say(run_async(ask()))
