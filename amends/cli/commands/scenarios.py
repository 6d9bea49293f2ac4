"""amends scenarios"""

from typing import Annotated

from typer import Argument

from amends.cli.printing import print_table
from devnet.scenario import library


def scenarios(name: Annotated[str | None, Argument(help="Print this one.")] = None) -> None:
    """List the bundled scenarios, or print one to start your own from."""
    if name:
        print(library.scenario_text(name), end="")
    else:
        print_table(["Name", "Shows"], [(n, library.opening_line(n)) for n in library.BUNDLED])
