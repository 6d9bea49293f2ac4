"""Results go to standard output; progress and warnings to standard error."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from unicodedata import combining, east_asian_width

import msgspec

from node.errors import one_line


def say(text: object = "") -> None:
    print(one_line(text), flush=True)


def print_json(value: object) -> None:
    """Always UTF-8, as JSON must be, whatever the locale."""
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
    sys.stdout.flush()


def warn(text: str) -> None:
    print(f"warning: {one_line(text)}", file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Python's warnings, which the library gives, as lines of a command."""
    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module=r"amends\.")
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def warn_of(warnings: Iterable[str]) -> None:
    for text in warnings:
        warn(text)


def print_table(titles: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Plain columns that are never cut or wrapped, whatever the terminal's width."""
    lines = [[one_line(cell) for cell in row] for row in (titles, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, strict=True)
        print("  ".join(cell + " " * (width - _width(cell)) for cell, width in cells).rstrip())


def _width(text: str) -> int:
    """In a terminal's cells, of which a Chinese character takes two."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(each) else 1 + (east_asian_width(each) in "WF") for each in text)


@contextmanager
def progress_bar(title: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Yields a function of the amount done and, if it was not known before, the total."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not console.is_terminal:  # rich 13 prints an empty line even for a disabled bar
        yield lambda done, total=None: None
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done, total=None: bar.update(task, completed=done, total=total)
