"""Which code this process runs. Results of different releases are never mixed."""

import hashlib
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from consensus.user_code import OWN_PACKAGES

_SOURCE_SUFFIXES = (".py", ".toml", ".csv")


@cache  # a process goes on running what it has imported, whatever happens to the files
def release() -> str:
    """The version does not change with each commit, so a digest of the source follows it."""
    digests = "".join(map(source_digest, sorted(OWN_PACKAGES)))
    return f"{version('amends')}+{hashlib.sha256(digests.encode()).hexdigest()[:12]}"


def source_digest(package: str) -> str:
    """Of a top-level package or module. It is the same wherever and however that is installed."""
    digest = hashlib.sha256()
    for name, path in sorted(_source_files(package).items()):
        digest.update(name.encode(errors="surrogateescape") + b"\0")
        digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


def _source_files(package: str) -> dict[str, Path]:
    try:
        spec = find_spec(package)
    except ValueError:  # a module that was made in memory
        spec = None
    if spec is None:
        return {}
    if not spec.submodule_search_locations:
        return {package: Path(spec.origin)} if spec.origin and Path(spec.origin).is_file() else {}
    files = {
        path.relative_to(folder).as_posix(): path
        for folder in spec.submodule_search_locations
        for path in Path(folder).rglob("*")
        if path.suffix in _SOURCE_SUFFIXES and path.is_file()
    }
    # Editors leave hidden copies in a checkout, which a wheel does not have.
    return {name: path for name, path in files.items() if "/." not in f"/{name}"}
