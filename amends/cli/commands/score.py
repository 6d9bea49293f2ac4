"""amends score"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.printing import print_json, print_table, warn, warn_of
from amends.scoring.scores import read_tracks, score_tracks
from consensus.reputation import Settings
from consensus.reputation.checks import check_for_scoring
from consensus.reputation.policies import DEFAULT_POLICY
from devnet.scenario.blueprint import parse_assignments, with_settings


def score(
    outcomes: Annotated[str, Argument(help="A string such as 1011011, or a CSV file.")],
    policy: options.Policy = None,
    settings: options.Set = None,
    plot: Annotated[Path | None, Option(help="Draw to this PNG, SVG or PDF file.")] = None,
    encoding: Annotated[
        str | None, Option(help="The code page of a file that is not Unicode (default cp1252).")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score outcomes of your own, with no network."""
    policy = policy or DEFAULT_POLICY
    reputation = with_settings(Settings(), parse_assignments(settings))
    warn_of(check_for_scoring(policy, reputation, parse_assignments(settings)))
    scores = score_tracks(read_tracks(outcomes, encoding, warn), policy, reputation)
    if plot:
        from amends.scoring import plots
        from devnet.record.charts.series import threshold_of

        plots.check_plot_path(plot)
        plots.save(plots.scores_figure(scores, threshold_of(policy, reputation)), plot)
    if as_json:
        print_json(scores)
        return
    print_table(
        ["validator", "round", "outcome", "rate", "degree", "weight", "eligible", "label"],
        (
            (
                row.validator,
                row.round,
                row.outcome,
                *("-" if x is None else f"{x:.2f}" for x in (row.rate, row.degree, row.weight)),
                "yes" if row.eligible else "no",
                row.label,
            )
            for row in scores
        ),
    )
