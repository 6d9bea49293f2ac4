"""Which validator plays which node of a trace. None plays two, as it would be down too often."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from consensus.errors import InputError
from consensus.names import full_name
from devnet.faults.traces.periods import Period


def by_name(nodes: Sequence[str], validators: Sequence[str]) -> dict[str, str]:
    """For each node that has a validator's name, in full or in short, that validator."""
    known = {name.casefold(): name for name in validators}
    cast = {}
    for node in nodes:
        given = "-".join(node.casefold().split())  # as a file of validators has its spaces mended
        head = re.split(r"…|\.\.\.", given)[0]
        alike = [name for name in known if name.startswith(head)]
        # A server's number may be the start of some address by mere chance.
        if given in known or (alike and not node.isdigit()):
            with suppress(InputError):
                cast[node] = known[full_name(given, alike)]
    return cast


def by_rule(periods: Mapping[str, Sequence[Period]], validators: Sequence[str]) -> dict[str, str]:
    """Nodes from the whole range of downtimes, on validators from the whole of their list."""
    count = min(len(periods), len(validators))
    ranked = sorted(periods, key=lambda node: (sum(each.length for each in periods[node]), node))
    # By name, since by downtime the worst would all go to one end of the stake.
    nodes = sorted(_evenly(ranked, count), key=_with_numbers_in_order)
    return dict(zip(nodes, _evenly(validators, count), strict=True))


def _evenly(items: Sequence[str], count: int) -> list[str]:
    """The middle one of each of so many equal parts."""
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]


def _with_numbers_in_order(name: str) -> tuple[str, str]:
    """So that host2 comes before host10."""
    return re.sub(r"\d+\Z", lambda digits: digits[0].zfill(20), name[-200:]), name
