"""Reading and writing the small files that users see."""

import codecs
import json
import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from consensus.errors import InputError
from consensus.limits import MIB

MAX_DOCUMENT_BYTES = MIB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(
    path: Path,
    max_bytes: int = MAX_DOCUMENT_BYTES,
    legacy: str = "cp1252",
    on_legacy: Callable[[], None] = lambda: None,
) -> str:
    """A text file as any editor or spreadsheet saves it. `legacy` is for what is not Unicode."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is over {max_bytes // MIB} MiB; check that it is the right file")
    if (encoding := _unicode_encoding(data)) is None:
        on_legacy()
    try:
        text = data.decode(encoding or legacy)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}; correct it there") from None


def read_json(path: Path, max_bytes: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    text = read_text(path, max_bytes)
    try:
        document = json.loads(text, parse_float=lambda digits: str(Decimal(digits)))
        json.dumps(document, ensure_ascii=False).encode()  # an escape may spell half a character
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}; restore it from a copy") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} holds no JSON object; restore it from a copy")
    return document


def require_version(document: dict[str, Any], latest: int, source: object) -> int:
    """Checked before anything else, since a newer file may differ in any way."""
    version = document.get("version", 1)
    if not any(version in (known, str(known), f"{known}.0") for known in range(1, latest + 1)):
        raise other_version(source, version, latest)
    return int(float(version))


def other_version(source: object, version: object, latest: int) -> InputError:
    is_newer = str(version).isdecimal() and Decimal(str(version)) > latest
    known = f"1 to {latest}" if latest > 1 else "1"
    fix = "upgrade Amends" if is_newer else "no release wrote that, so restore or correct the file"
    return InputError(
        f"{source} has format version {version!r}, and this release reads {known}; {fix}"
    )


def write_file(path: Path, content: str | bytes, *, secret: bool = False) -> None:
    """Replace a file whole or not at all. A secret is never readable by others, even briefly."""
    draft = path.with_name(f".{path.name}.new")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o666
        )
        with os.fdopen(descriptor, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(descriptor)
        publish(draft, path)


def publish(draft: Path, path: Path) -> None:
    """Rename, in a way that survives a power cut."""
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; choose a folder that you may write to "
            "and that has room"
        ) from None


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each Latin character.
    if 0 in data[:64]:
        return "utf-16-le" if data[1:64:2].count(0) > data[0:64:2].count(0) else "utf-16-be"
    if data.isascii():  # which spares a large file the copies below
        return "utf-8"
    text = data.decode(errors="replace")
    flaws = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - flaws
    # UTF-8 with a stray byte is still UTF-8. Taken for a code page, all its accents would change.
    return "utf-8" if sound >= flaws else None
