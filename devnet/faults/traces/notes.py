"""What a replay leaves out of a trace, or changes. Each function gives one warning's parts."""

from collections.abc import Iterator, Mapping, Sequence

from consensus.names import short_names
from devnet.faults.traces.periods import Period, roughly
from devnet.faults.traces.trace import Trace

_MOST_EXAMPLES = 3


def of_flaws(trace: Trace) -> Iterator[str]:
    for count, what in (
        (trace.of_no_length, "left out {} of no length"),
        (trace.overlapping, "merged {} into others of the same node"),
        (trace.without_start, "took {} with no start to begin with the trace"),
        (trace.without_end, "took {} with no end to last to the trace's end"),
    ):
        if count:
            yield what.format(_counted(count, "outage"))
    if trace.stray_ends:
        yield f"left out {_counted(trace.stray_ends, 'event')} in which a node that is up comes up"


def of_cast(
    trace: Trace, cast: Mapping[str, str], is_by_name: bool, validators: int
) -> Iterator[str]:
    nodes, left = len(trace.periods), [f"{n!r:.70}" for n in trace.periods if n not in cast]
    if is_by_name and left:
        yield (
            f"left out {len(left):,} of its {nodes:,} nodes, whose names are not among the "
            f"validators that it is for: {_examples(left)}"
        )
    elif not is_by_name:
        shown = zip(short_names(list(cast.values())), cast, strict=True)
        pairs = [f"{validator} plays {node!r:.70}" for validator, node in shown]
        yield f"no name in it is a validator's, so {_examples(pairs)}"
        if left:
            yield (
                f"left out {len(left):,} of its {nodes:,} nodes, evenly from the least to the most "
                f"downtime, since each of the {_counted(validators, 'validator')} plays only one"
            )


def of_pace(speed: float, length_ms: int) -> Iterator[str]:
    if speed > 1:
        yield (
            f"it plays {speed:,.1f} times as fast as recorded, to fit into {roughly(length_ms)}; "
            "to choose the pace, set speed or fit"
        )


def of_time(periods: Sequence[Period], length_ms: int, height_ms: int) -> Iterator[str]:
    total = len(periods)
    if vanished := sum(each.length == 0 for each in periods):
        yield f"left out {vanished:,} of {total:,} outages, which shrink to under 1 ms"
    if (brief := sum(each.length < height_ms for each in periods)) > total / 2:
        yield (
            f"{brief:,} of {total:,} outages become shorter than a height "
            f"({roughly(height_ms)}), so give the trace a window or more time"
        )
    if late := sum(each.start > length_ms for each in periods):
        yield (
            f"{late:,} of {total:,} outages begin after the {roughly(length_ms)} that the "
            "fault is expected to last, so raise heights or speed the trace up"
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _examples(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_MOST_EXAMPLES]) + (" and so on" if texts[_MOST_EXAMPLES:] else "")
