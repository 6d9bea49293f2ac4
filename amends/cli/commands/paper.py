"""amends paper"""

from pathlib import Path
from typing import Annotated

from typer import Option

from amends.cli.printing import print_table, say


def paper(
    out: Annotated[Path, Option(help="The folder for the figures.")] = Path("paper-figures"),
) -> None:
    """Redraw the paper's figures, and print its tables beside ours."""
    from amends.paper.figures import paper_figures
    from amends.paper.tables import QUANTITIES, paper_series
    from amends.scoring.plots import save

    all_series = paper_series()
    for name, figure in paper_figures(all_series).items():
        save(figure, out / f"{name}.png")
    for series in all_series:
        say(f"Table {series.table}, {series.validator}, α = {series.alpha}")
        print_table(
            ["round", *(str(row.round) for row in series.scores)],
            [
                [f"{quantity}, {whose}", *figures]
                for quantity in QUANTITIES
                for whose, figures in (
                    ("paper", series.printed[quantity]),
                    ("ours", series.ours(quantity)),
                )
            ],
        )
        say()
    total = sum(len(series.scores) * len(QUANTITIES) for series in all_series)
    mismatches = [each for series in all_series for each in series.mismatches()]
    say(f"{total - len(mismatches):,} of {total:,} figures match to two decimals.")
    for each in mismatches:
        say(
            f"Table {each.table}, α = {each.alpha}, round {each.round} prints a {each.quantity} "
            f"of {each.printed}; the formulas give {each.ours}."
        )
    say(f"The figures are in {out}.")
