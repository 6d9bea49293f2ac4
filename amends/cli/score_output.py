"""What `amends score` prints. It may be millions of rows, so they go out as they are made."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import TextIO, TypeVar

import msgspec

from amends.cli.printing import print_table, progress_bar, say
from amends.scoring.names import shown_names
from amends.scoring.scores import Score, Scoreboard
from amends.scoring.summary import Summary
from amends.scoring.tracks import Setback
from node.errors import one_line

_ROWS_PER_WRITE = 4096
_ROWS_OF_A_LONG_TABLE = 200
_MOST_EXCLUSIONS_SHOWN = 3
_MOST_SETBACKS_SHOWN = 20
_DETAILS = ("power", "nil_votes", "proposed", "missed_turns")

_Row = TypeVar("_Row")
_legible = lru_cache(256)(one_line)


def print_scores(board: Scoreboard, *, as_json: bool) -> None:
    out = sys.stdout  # a progress bar takes its place
    with _counted(_batches(board.scores(), _ROWS_PER_WRITE), len(board)) as batches:
        if as_json:
            _write_json(out, batches)
        else:
            _write_table(out, board, batches)
    if out.isatty() and not as_json and len(board) > _ROWS_OF_A_LONG_TABLE:
        hint = f"That was {len(board):,} rows; --summary says who went out, when and for how long."
        print(hint, file=sys.stderr)


def print_summary(
    summaries: Iterable[Summary], setbacks: Sequence[Setback] | None, *, as_json: bool
) -> None:
    if as_json:
        _write_json(sys.stdout, _batches(summaries, 1))
        return
    rows = [(_cells(each), each.excluded, each.missed, each.excluded_at_end) for each in summaries]
    rows.sort(key=lambda row: row[1:3], reverse=True)
    shown = shown_names(cells["validator"] for cells, *_ in rows)
    titles = [title for title in rows[0][0] if any(cells[title] for cells, *_ in rows)]
    print_table(
        [title.replace("_", " ") for title in titles],
        (
            [shown[cells["validator"]], *(cells[title] or "-" for title in titles[1:])]
            for cells, *_ in rows
        ),
    )
    went_out = sum(excluded > 0 for _, excluded, _, _ in rows)
    still_out = sum(is_out for *_, is_out in rows)
    say()
    say(f"Excluded at some time: {went_out:,} of {len(rows):,}. At the end: {still_out:,}.")
    if setbacks is not None:
        _print_setbacks(setbacks, shown)


def _cells(summary: Summary) -> dict[str, str]:
    """Empty for what is not known."""
    figures = {key: getattr(summary, key) for key in ("rounds", "missed", *_DETAILS, "excluded")}
    longest = sorted(summary.exclusions, key=lambda each: -each.rounds)[:_MOST_EXCLUSIONS_SHOWN]
    spans = [
        str(each.first) if each.rounds == 1 else f"{each.first}-{each.last} ({each.rounds:,})"
        for each in sorted(longest, key=lambda each: each.first)
    ]
    more = len(summary.exclusions) - len(spans)
    return {
        "validator": summary.validator,
        **{key: "" if figure is None else f"{figure:,}" for key, figure in figures.items()},
        "when": ", ".join(spans) + (f" and {more:,} more" if more else ""),
    }


def _print_setbacks(setbacks: Sequence[Setback], shown: Mapping[str, str]) -> None:
    if not setbacks:
        say("No round failed: each height was decided in its first.")
        return
    failed = sum(each.failed_rounds for each in setbacks)
    heights = f"{len(setbacks):,} heights" if len(setbacks) > 1 else "1 height"
    say(f"Failed rounds: {failed:,}, at {heights}.")
    say()
    print_table(
        ["height", "failed rounds", "proposer", "missed a turn"],
        (
            (
                each.height,
                each.failed_rounds,
                shown.get(each.proposer or "", "unknown"),
                _blame(each, shown),
            )
            for each in setbacks[:_MOST_SETBACKS_SHOWN]
        ),
    )
    if len(setbacks) > _MOST_SETBACKS_SHOWN:
        say(f"and {len(setbacks) - _MOST_SETBACKS_SHOWN:,} more")


def _blame(setback: Setback, shown: Mapping[str, str]) -> str:
    names = [shown[name] for name in setback.missed_turns]
    return ", ".join(names if setback.is_explained else ["unknown", *names]) or "nobody"


def _write_table(out: TextIO, board: Scoreboard, batches: Iterable[list[Score]]) -> None:
    shown = shown_names(track.name for track in board.tracks)
    name_width = max(map(len, ["validator", *shown.values()]))
    round_width = max(len("round"), len(str(max(track.rounds[-1] for track in board.tracks))))
    line = f"%-{name_width}s  %-{round_width}s  %-7s  %-4s  %-6s  %-6s  %-8s  %s"
    out.write(line % Score.__struct_fields__ + "\n")
    for batch in batches:
        rows = (
            (
                shown[row.validator],
                row.round,
                row.outcome,
                _figure(row.rate),
                _figure(row.degree),
                _figure(row.weight),
                "yes" if row.eligible else "no",
                _legible(row.label),
            )
            for row in batch
        )
        out.write("".join([(line % row).rstrip() + "\n" for row in rows]))
    out.flush()


@lru_cache(4096)
def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _write_json(out: TextIO, batches: Iterable[Sequence[object]]) -> None:
    """The bytes that `print_json` would give for the whole list, which is never empty."""
    start = b"[\n"
    for batch in batches:
        items = msgspec.json.format(msgspec.json.encode(batch))[len(b"[\n") : -len(b"\n]")]
        out.buffer.write(start + items)
        start = b",\n"
    out.buffer.write(b"\n]\n")
    out.flush()


def _batches(rows: Iterable[_Row], size: int) -> Iterator[list[_Row]]:
    rest = iter(rows)
    while batch := list(islice(rest, size)):
        yield batch


@contextmanager
def _counted(batches: Iterator[list[Score]], total: int) -> Iterator[Iterator[list[Score]]]:
    """With a bar if they go to a file. On a terminal or under a pager it would garble the rows."""
    if sys.stdout.isatty() or not sys.stdout.seekable():
        yield batches
        return
    with progress_bar("Writing", total) as progress:

        def reporting() -> Iterator[list[Score]]:
            for count, batch in enumerate(batches):
                progress(count * _ROWS_PER_WRITE)
                yield batch

        yield reporting()
