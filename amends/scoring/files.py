"""The files that arguments name, and their text."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from amends.scoring.tracks import Warn
from consensus.errors import InputError
from consensus.limits import MIB
from node.files import read_text

MAX_FILE_BYTES = 64 * MIB

_SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv", ".tsv", "")  # wget saves commit?height=1
_BATCH_BYTES = 8 * MIB


def files_in(paths: Iterable[Path]) -> list[Path]:
    """Each file once, with a folder's files in its place."""
    found = [file for path in paths for file in _files_at(path)]
    return list(dict.fromkeys(found))


def check_encoding(encoding: str | None) -> None:
    try:
        b"a".decode(encoding or "cp1252", errors="ignore")
    except LookupError:
        raise InputError(f"unknown --encoding {encoding!r}; name one such as cp1251") from None


def read_source(path: Path, encoding: str | None = None, warn: Warn | None = None) -> str:
    def on_legacy() -> None:
        if warn and encoding is None:
            warn(f"{path} is read as cp1252, not Unicode; if names look wrong, use --encoding")

    return read_text(path, MAX_FILE_BYTES, encoding or "cp1252", on_legacy)


def is_large_json_lines(path: Path) -> bool:
    """One commit takes some 25 KB, so users' files of them soon pass the limit."""
    try:
        if path.stat().st_size <= MAX_FILE_BYTES:
            return False
        with path.open("rb") as file:
            line = file.readline(MAX_FILE_BYTES).decode("utf-8-sig", errors="replace").strip()
    except OSError:
        return False  # `read_source` says why
    return line.startswith("{") and line.endswith("}")


def batches_of_lines(path: Path, progress: Callable[[float], None]) -> Iterator[str]:
    """Each starts with an empty line for each line before it, so that errors count from the top."""
    lines, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while batch := file.read(_BATCH_BYTES) + file.readline(MAX_FILE_BYTES):
            yield "\n" * lines + batch.decode(errors="replace")
            lines += batch.count(b"\n")
            progress(file.tell() / size)


def _files_at(path: Path) -> list[Path]:
    try:
        if not path.is_dir():
            return [path]
        files = [
            each
            for each in sorted(path.iterdir())
            if each.suffix.lower() in _SUFFIXES and not each.name.startswith(".") and each.is_file()
        ]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not files:
        raise InputError(f"{path} holds no JSON or CSV file; name the folder that does")
    return files
