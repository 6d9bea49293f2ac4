"""amends bench"""

from typing import Annotated

from typer import Option

from amends.bench.suite import PARTS, machine, run_part
from amends.cli import options
from amends.cli.options import comma_list
from amends.cli.printing import print_json, print_table, progress_bar, say
from consensus.errors import InputError, suggestion
from devnet.live.launcher.launch import Interrupted
from node.errors import Failure


def bench(
    only: Annotated[str | None, Option(help="Just these parts, with commas.")] = None,
    quick: Annotated[
        bool, Option("--quick", help="Short, rough runs that judge no target.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Measure this machine's nodes against their cryptographic floor, in 10 to 20 minutes."""
    parts = comma_list(only or "") or list(PARTS)
    for part in parts:
        if part not in PARTS:
            raise InputError(f"the benchmark has no part {part!r}; {suggestion(part, PARTS)}")
    figures = []
    with progress_bar("Measuring", len(parts)) as advance:
        for done, part in enumerate(parts, start=1):
            try:
                figures += run_part(part, quick)
            except Interrupted:
                raise Failure("the benchmark was stopped") from None
            advance(done)
    if as_json:
        print_json({"machine": machine(), "figures": figures})
        return
    say(machine())
    verdicts = {True: "met", False: "MISSED", None: ""}
    print_table(
        ["Measure", "Value", "Target", ""],
        [(f.name, f"{f.value:,g} {f.unit}", f.target or "", verdicts[f.met]) for f in figures],
    )
