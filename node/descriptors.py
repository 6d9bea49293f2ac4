"""Fitting connections into the limit on open files, so that running out never happens."""

import os
import resource
from contextlib import suppress

from consensus.errors import InputError
from node.gate import EXTRA_DESCRIPTORS

WANTED_LIMIT = 8192  # ample for a launcher of 256 nodes
FEWEST_PLACES = 4
_KEPT_FOR_FILES = 16


def raise_limit() -> int:
    """Returns the soft limit, which is as high as it is of use or may go."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return WANTED_LIMIT
    wanted = WANTED_LIMIT if hard == resource.RLIM_INFINITY else min(hard, WANTED_LIMIT)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def free_places(servers: int, links: int = 0) -> int:
    """How many connections so many servers can hold together, beside the links to peers."""
    limit = raise_limit()
    in_use = len(os.listdir("/dev/fd"))  # noqa: PTH208
    spoken_for = in_use + _KEPT_FOR_FILES + links + servers * EXTRA_DESCRIPTORS
    if limit < (needed := spoken_for + servers * FEWEST_PLACES):
        raise InputError(
            f"this process may open {limit} files, and needs at least {needed}; "
            "raise the hard limit with ulimit -n"
        )
    return limit - spoken_for
