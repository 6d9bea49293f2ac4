"""What the commands that run many simulations share."""

import sys
from typing import Annotated

from typer import Option

Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]


def tell_reuse(count: int) -> None:
    if count:
        runs = "1 run" if count == 1 else f"{count:,} runs"
        print(f"Reused {runs} from the journal.", file=sys.stderr, flush=True)
