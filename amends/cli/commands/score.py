"""amends score"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amends.cli import options
from amends.cli.printing import progress_bar, warn, warn_of
from amends.cli.score_output import print_scores, print_summary
from amends.scoring.scores import Scoreboard
from amends.scoring.summary import summaries
from consensus.reputation import Settings
from consensus.reputation.checks import check_for_scoring, check_policy
from consensus.versions import SCORING_POLICY
from devnet.scenario.blueprint import parse_assignments, with_settings
from node.errors import Failure


def score(
    outcomes: Annotated[
        list[str],
        Argument(
            metavar="FILE...",
            help="Uptime logs in CSV, or CometBFT's answers to /commit or /block; a folder of "
            "either; or a string such as 1011011.",
        ),
    ],
    validators: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Names and powers, as /validators gives them; repeatable."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(metavar="PATTERN", help="A log's validators, as in 'vote_*'; repeatable."),
    ] = None,
    summary: Annotated[
        bool, Option("--summary", help="Print who went out, when and for how long.")
    ] = False,
    policy: options.Policy = None,
    settings: options.Set = None,
    plot: Annotated[Path | None, Option(help="Draw to this PNG, SVG or PDF file.")] = None,
    encoding: Annotated[
        str | None, Option(help="The code page of a file that is not Unicode (default cp1252).")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score outcomes of your own, with no network."""
    from amends.scoring.sources import Sources  # it needs numpy, which --help should not wait for

    policy = policy or SCORING_POLICY
    reputation = with_settings(Settings(), parse_assignments(settings))
    warnings = check_for_scoring(policy, reputation, parse_assignments(settings))
    if plot:
        from amends.scoring import plots
        from devnet.record.charts.series import threshold_of

        plots.check_plot_path(plot)
    with _within_memory():
        with progress_bar("Reading") as progress:
            log = Sources(outcomes, warn, validators or [], columns or [], encoding).read(progress)
        if any(each.missed_turns for each in log.setbacks or []):  # so settings for turns count
            warnings = check_policy(policy, reputation, powers=[1] * 4)
        warn_of(warnings)
        with progress_bar("Scoring") as progress:
            figures = plot is not None or not summary
            board = Scoreboard(log, policy, reputation, figures=figures, progress=progress)
        if plot:
            plots.save(plots.board_figure(board, threshold_of(policy, reputation)), plot)
        if summary:
            print_summary(summaries(board, log.details), log.setbacks, as_json=as_json)
        else:
            print_scores(board, as_json=as_json)


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise Failure(
            "out of memory; allow 1 GB, or use --summary with no --plot, or score fewer rounds"
        ) from None
