"""Whether this machine has room for a devnet. Found out first, since swapping would freeze it."""

import os
from contextlib import suppress
from pathlib import Path

from consensus.errors import InputError

_NODE_BYTES = 60_000_000
_CROWDED_NODES_PER_CORE = 12
_CGROUP = Path("/sys/fs/cgroup")
_FIX = "use fewer, or virtual time: amends sim"


def check_capacity(nodes: int) -> list[str]:
    """Raise `InputError` if they would not fit in memory. Returns warnings."""
    needed_bytes, free_bytes, cores = nodes * _NODE_BYTES, _free_bytes(), _cores()
    memory = (
        f"{nodes} validators need about {needed_bytes / 1e9:.1f} GB of memory, "
        f"and {free_bytes / 1e9:.1f} GB is free"
    )
    if needed_bytes > free_bytes:
        raise InputError(f"{memory}; {_FIX}")
    if nodes > _CROWDED_NODES_PER_CORE * cores:
        crowd = f"they share {cores} core{'s' * (cores > 1)}"
        return [f"{memory}; {crowd}, so rounds may fail for lack of time; {_FIX}"]
    return [f"{memory}, which a load may use up; {_FIX}"] if 2 * needed_bytes > free_bytes else []


def require_room_for_one() -> None:
    if (free_bytes := _free_bytes()) < _NODE_BYTES:
        raise InputError(
            f"another node needs about {_NODE_BYTES // 10**6} MB of memory, "
            f"and {free_bytes // 10**6} MB is free; free some first"
        )


def _free_bytes() -> int:
    import psutil

    free_bytes: int = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # a container may have a limit; "max" stands for none
        return min(free_bytes, int((_CGROUP / "memory.max").read_text(encoding="ascii")))
    return free_bytes


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
