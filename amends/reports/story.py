"""A run, or a comparison, in plain sentences."""

from collections.abc import Iterator, Sequence

from amends.experiments.comparison import Entry
from devnet.record.history import Exclusion
from devnet.record.run import Run

_MOST_EXCLUSIONS_TOLD = 12


def counted(count: float, noun: str) -> str:
    return (
        f"{count:,g} {noun}{'' if count == 1 else 's'}" if count < 10**6 else f"{count:,} {noun}s"
    )


def run_story(run: Run) -> list[str]:
    history = run.history
    where = "on real processes" if run.seed is None else f"of virtual time (seed {run.seed})"
    sentences = [
        f"{counted(len(history.names), 'validator')} committed {counted(history.height, 'block')} "
        f"in {run.seconds:,.1f} s {where}, under the {run.scenario.policy} policy."
    ]
    told = history.exclusions[:_MOST_EXCLUSIONS_TOLD]
    sentences += [_exclusion(history.names[each.validator], each) for each in told]
    if untold := len(history.exclusions) - len(told):
        sentences.append(f"{counted(untold, 'more exclusion')} followed.")
    if not told:
        sentences.append("Nobody lost the right to propose.")
    sentences += _costs(run)
    sentences.append(
        "Agreement check passed: the nodes have the same blocks and ledgers."
        if run.agreement
        else "Agreement check FAILED."
    )
    return sentences


def comparison_story(entries: Sequence[Entry]) -> Iterator[str]:
    for measure, verb, show in (
        ("wasted_rounds", "wasted the fewest rounds", "{:,.1f}"),
        ("honest_excluded_share", "kept honest validators out the least", "{:.2%} of the time"),
    ):
        means = {entry.variant.label: entry.mean(measure) for entry in entries}
        best, worst = min(means.values()), max(means.values())
        winners = " and ".join(label for label, mean in means.items() if mean == best)
        losers = " and ".join(label for label, mean in means.items() if mean == worst)
        if best < worst:
            yield (
                f"{winners} {verb}: {show.format(best)}, against {show.format(worst)} for {losers}."
            )
        elif measure == "wasted_rounds":
            yield f"Each wasted {best:,.1f} rounds."
        else:
            yield f"Each kept honest validators out {best:.2%} of the time."


def _exclusion(name: str, exclusion: Exclusion) -> str:
    out = f"{name} went out at height {exclusion.out_height}: it {exclusion.cause}."
    if exclusion.back_height is None:
        return f"{out} It was still out at the end."
    length = counted(exclusion.back_height - exclusion.out_height, "height")
    again = f", and proposed again at {exclusion.proposed_height}" * bool(exclusion.proposed_height)
    return f"{out} It came back at {exclusion.back_height}, after {length}{again}."


def _costs(run: Run) -> Iterator[str]:
    history = run.history
    if history.wasted_rounds:
        yield _cost_of_missed_turns(run)
    if blameless := history.failed_rounds - history.wasted_rounds:
        yield (
            f"{counted(blameless, 'round')} failed that no block blames on anyone, since the "
            "block was proposed again and decided later."
        )
    elif not history.wasted_rounds:
        yield "No round was wasted."


def _cost_of_missed_turns(run: Run) -> str:
    history = run.history
    times_ms = history.times_ms
    lost_ms = sum(
        max(times_ms[row] - times_ms[row - 1] - run.scenario.timing().block_interval_ms, 0)
        for row in range(1, history.height)
        if history.rounds[row]
    )
    return (
        f"Missed turns wasted {counted(history.wasted_rounds, 'round')}, "
        f"which delayed blocks by {lost_ms / 1000:,.1f} s."
    )
