"""`Devnet.wait_until`: poll a status, and say what was seen if the wait is in vain."""

import time
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from amends.plain_values import described
from consensus.errors import InputError
from devnet.faults.kind import Process
from devnet.faults.kinds import kind_named
from node.errors import Failure

Status = dict[str, Any]

_POLL_SECONDS = 0.05


class TimedOut(Failure, TimeoutError):
    """A caller may expect either."""


def wait_until(
    predicate: Callable[[Status], object],
    seconds: float,
    look: Callable[[], Status],
    failures: Callable[[], Mapping[str, str]],
) -> Status:
    if not callable(predicate):
        raise InputError(f"the predicate is {described(predicate)}; give a function of the status")
    if not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"timeout is {described(seconds)}; give a number of seconds")
    deadline = time.monotonic() + seconds
    while not predicate(status := look()):
        causes = failures()
        for node in status["nodes"]:
            # A crash that the caller has ordered shows that they want the node down.
            is_wanted = any(kind_named(each).process is Process.KILLED for each in node["faults"])
            if node["name"] in causes and not node["running"] and not is_wanted:
                raise Failure(causes[node["name"]])
        if time.monotonic() >= deadline:
            raise TimedOut(f"waited {seconds:g} s in vain; last seen: {_in_words(status)}")
        time.sleep(_POLL_SECONDS)
    return status


def _in_words(status: Status) -> str:
    alike: dict[str, list[str]] = {}
    for node in status["nodes"]:
        facts = [
            "up" if node["answers"] else "silent" if node["running"] else "down",
            f"at {node['height']}",
            *(_standing(node) if node["power"] else ["observer"]),
            *node["faults"],
        ]
        alike.setdefault(", ".join(facts), []).append(node["name"])
    parts = [
        f"height {status['height']}",
        "" if status["agreement"] else "THE NODES DISAGREE",
        status["stall"],
        *(f"{', '.join(names)} ({facts})" for facts, names in alike.items()),
    ]
    return "; ".join(filter(None, parts))


def _standing(node: Status) -> list[str]:
    return [f"weight {node['weight']:.2f}", "eligible" if node["eligible"] else "excluded"]
