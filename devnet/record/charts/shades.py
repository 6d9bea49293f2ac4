"""Where a chart shows that faults were on."""

from collections.abc import Iterator, Mapping, Sequence

import msgspec

from devnet.faults.fault import Fault
from devnet.faults.schedule import Span

MAX_SHADES = 12
_MOST_NAMES_IN_LABEL = 3


class Shade(msgspec.Struct):
    first: int
    last: int
    label: str


def shades(spans: Sequence[Span], labels: Mapping[str, str], first: int, last: int) -> list[Shade]:
    """Across the whole chart. Of too many, only those of the whole network are left."""
    together: dict[tuple[int, int, str, tuple[tuple[str, ...], ...]], list[str]] = {}
    for begin, end, fault in _within(spans, first, last):
        together.setdefault((begin, end, fault.kind, fault.groups or ()), []).extend(fault.nodes)
    are_few = len(together) <= MAX_SHADES
    return [
        Shade(
            begin, end, f"{kind} of {' | '.join(_who(each, labels) for each in groups or [names])}"
        )
        for (begin, end, kind, groups), names in together.items()
        if are_few or groups or 3 * len(names) > len(labels)
    ][-MAX_SHADES:]


def faulted_heights(
    spans: Sequence[Span], names: Sequence[str], first: int, last: int, step: int
) -> list[list[tuple[int, int]]]:
    """For each validator. Stretches within `step` heights of each other are joined."""
    stretches: dict[str, list[tuple[int, int]]] = {name: [] for name in names}
    for begin, end, fault in sorted(_within(spans, first, last), key=lambda each: each[0]):
        named = [*fault.nodes, *(name for group in fault.groups or () for name in group)]
        for own in (stretches[name] for name in named if name in stretches):  # a twin has no row
            if own and begin <= own[-1][1] + step:
                own[-1] = own[-1][0], max(own[-1][1], end)
            else:
                own.append((begin, end))
    return list(stretches.values())


def _within(spans: Sequence[Span], first: int, last: int) -> Iterator[tuple[int, int, Fault]]:
    for span in spans:
        end = min(span.end_height or last, last)
        if span.first_height is not None and span.first_height <= last + 1 and end >= first:
            yield min(max(span.first_height, first), end), end, span.fault


def _who(names: Sequence[str], labels: Mapping[str, str]) -> str:
    if len(names) > _MOST_NAMES_IN_LABEL:
        return f"{len(names)} nodes"
    return ", ".join(labels.get(name, name) for name in names)
