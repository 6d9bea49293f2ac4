"""Follows the edits of config.toml while the node runs."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from consensus.errors import InputError, naming
from node.home import Config, Home
from node.logs import log

_LOOK_SECONDS = 0.25
_READ_ONLY_AT_START = ("api", "listen", "relay")


async def keep_rereading(home: Home, first: Config, adopt: Callable[[Config], None]) -> None:
    in_force = first
    seen: object = None
    read: object = None
    while True:
        await asyncio.sleep(_LOOK_SECONDS)
        earlier, seen = seen, _stamp(home.config_file)
        if seen != earlier or seen == read:  # a file that has just changed may be half written
            continue
        read = seen
        try:
            if (config := home.config()) == in_force:
                continue
            with naming(str(home.config_file)):
                adopt(config)
        except InputError as error:
            log.warning("%s. The peers stay as they were", error)
            continue
        log.info("read config.toml again")
        for key in _READ_ONLY_AT_START:
            if getattr(config, key) not in (getattr(first, key), getattr(in_force, key)):
                log.warning("config.toml: the new value of %s counts from the next start", key)
        in_force = config


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
