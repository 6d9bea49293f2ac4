"""A run in plain sentences."""

from collections.abc import Iterator, Sequence

from amends.reports.story_of_changes import changes_story, validators_in_words
from amends.reports.words import counted, duration, engine_in_words, listed, milliseconds, share
from consensus.names import short_names
from devnet.record.history import Exclusion
from devnet.record.run import Run

_MOST_EXCLUSIONS_TOLD = 5
_MOST_CULPRITS_TOLD = 3
_BLOCKS_IN_FLIGHT = 3  # what was sent during a run's last few blocks had no time to commit
_NEGLIGIBLE_SHARE = 0.01


def run_story(run: Run) -> list[str]:
    names = short_names(run.history.names)
    return [
        _opening(run),
        *changes_story(run),
        *_block_time(run),
        *_transactions(run),
        *_lost_time(run, names),
        *_rounds(run),
        *_exclusions(run, names),
        _agreement(run),
    ]


def are_many_lost(sent: float, committed: float, heights: int) -> bool:
    """Whether more transactions never committed than the end of the run explains."""
    return sent - committed > sent * max(_NEGLIGIBLE_SHARE, _BLOCKS_IN_FLIGHT / max(heights, 1))


def _opening(run: Run) -> str:
    history, where = run.history, f"on {engine_in_words(run.engine)}"
    if run.seed is not None:
        where = f"of virtual time {where} (seed {run.seed})"
    return (
        f"{validators_in_words(run)} committed {counted(history.height, 'block')} "
        f"in {run.seconds:,.1f} s {where}, under the {run.scenario.policy} policy."
    )


def _block_time(run: Run) -> Iterator[str]:
    if (time := run.block_time_ms()).mean is not None:
        yield (
            f"A block took {milliseconds(time.mean)} on average (p50 {milliseconds(time.p50)}, "
            f"p99 {milliseconds(time.p99)}), at an interval of "
            f"{milliseconds(run.scenario.timing().block_interval_ms)}."
        )


def _transactions(run: Run) -> Iterator[str]:
    if not (load := run.latencies):
        return
    latency, sent, committed = run.latency_ms(), load.sent, load.committed
    if not committed:
        yield f"Of {counted(sent, 'transaction')} sent, none was committed."
        return
    yield (
        f"Of {counted(sent, 'transaction')} sent, {committed:,} committed: half within "
        f"{milliseconds(latency.p50)}, 90% within {milliseconds(latency.p90)} and 99% within "
        f"{milliseconds(latency.p99)}."
    )
    if are_many_lost(sent, committed, run.history.height):
        yield (
            f"{share(sent - committed, sent)} of them were never seen to commit, so these "
            "latencies flatter the chain: the load is more than it takes, or their nodes went down."
        )


def _lost_time(run: Run, names: Sequence[str]) -> Iterator[str]:
    lost = run.lost_ms()
    causes = [
        (lost.missed_turns, "missed turns"),
        (lost.late_blocks, "late blocks"),
        (lost.halts, "halts for lack of a quorum"),
        (lost.network, "what the network would have cost any proposer"),
    ]
    parts = [
        f"{'all' if ms == lost.total else duration(ms)} to {cause}"
        for ms, cause in sorted(causes, reverse=True)
        if ms > 0
    ]
    if lost.total > 0:
        planned_ms = (run.history.height - 1) * run.scenario.timing().block_interval_ms
        saved = f", less {duration(-lost.network)} that it made up" * (lost.network < 0)
        yield (
            f"The chain lost {duration(lost.total)} against its block interval, "
            f"{share(lost.total, planned_ms + lost.total)} of its time: {listed(parts)}{saved}."
        )
    elif lost.total < 0:
        yield f"Wrong clocks put the chain {duration(-lost.total)} ahead of its block interval."
    elif run.history.height > 1:
        yield "The chain lost no time against its block interval."
    costs_ms = run.costs.by_validator_ms
    if culprits := run.costs.culprits():
        told = [_culprit(run, index, names[index]) for index in culprits[:_MOST_CULPRITS_TOLD]]
        if rest := culprits[_MOST_CULPRITS_TOLD:]:
            rest_ms = sum(costs_ms[index] for index in rest)
            told.append(f"{counted(len(rest), 'other')} cost {duration(rest_ms)} in all")
        yield f"{'; '.join(told)}."
    elif lost.total > 0:
        yield "No validator is to blame for it."


def _culprit(run: Run, index: int, name: str) -> str:
    cost_ms, missed_ms = run.costs.by_validator_ms[index], run.costs.missed_ms[index]
    how = "missed turns" if 2 * missed_ms > cost_ms else "late blocks"
    return f"{name} cost {duration(cost_ms)} {'mostly ' * (0 < missed_ms < cost_ms)}by {how}"


def _rounds(run: Run) -> Iterator[str]:
    history = run.history
    if history.wasted_rounds:
        yield f"Missed turns wasted {counted(history.wasted_rounds, 'round')}."
    if blameless := history.failed_rounds - history.wasted_rounds:
        yield (
            f"{counted(blameless, 'round')} failed that no block blames on anyone, since the "
            "block was proposed again and decided later."
        )
    elif not history.wasted_rounds:
        is_late = any(run.costs.late_ms)
        yield f"No round failed{', since the late blocks beat their timeouts' * is_late}."


def _exclusions(run: Run, names: Sequence[str]) -> Iterator[str]:
    exclusions, heights_out = run.history.exclusions, run.heights_out()
    if not exclusions:
        yield "Nobody lost the right to propose."
    elif len(exclusions) <= _MOST_EXCLUSIONS_TOLD:
        yield from (_exclusion(run, names, each) for each in exclusions)
    else:
        out = sorted({each.validator for each in exclusions}, key=lambda i: (-heights_out[i], i))
        whose = "their" if run.presence.moves else "the"
        longest = [
            f"{names[index]} for {share(run.share_out(index), 1)}"
            for index in out[:_MOST_CULPRITS_TOLD]
        ]
        yield (
            f"{counted(len(out), 'validator')} lost the right to propose, {len(exclusions):,} "
            f"times in all. Out longest: {listed(longest)} of {whose} heights."
        )
        yield f"First, {_exclusion(run, names, exclusions[0])}"


def _exclusion(run: Run, names: Sequence[str], exclusion: Exclusion) -> str:
    validator, height = exclusion.validator, exclusion.out_height
    is_joining = any(first == height + 1 for first, _ in run.history.terms(validator))
    when = f"was out as it joined at {height + 1}" if is_joining else f"went out at height {height}"
    out = f"{names[validator]} {when}: it {exclusion.cause}."
    if exclusion.back_height is None:
        return f"{out} It was still out at the end."
    if exclusion.has_left:
        return f"{out} It was still out when it left."
    length = counted(exclusion.back_height - exclusion.out_height, "height")
    proposed = f", and proposed {'again ' * (not is_joining)}at {exclusion.proposed_height}"
    again = proposed * bool(exclusion.proposed_height)
    way = "in" if is_joining else "back"
    return f"{out} It came {way} at {exclusion.back_height}, after {length}{again}."


def _agreement(run: Run) -> str:
    if not run.agreement:
        return "Agreement check FAILED."
    if run.engine == "fast":
        return (
            "The fast engine keeps one chain for all nodes, so it does not check that they agree."
        )
    return "Agreement check passed: the nodes have the same blocks and ledgers."
