"""A comparison in plain sentences, which name a winner only where the seeds show one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amends.experiments.comparison import Entry
from amends.reports.measures import MEASURES, telling_measures
from amends.reports.story import are_many_lost
from amends.reports.words import counted, engine_in_words, listed, share

# By measure: what it is called, and what the best did.
_WORDING = {
    "latency_p99_ms": ("p99 latency", "had the lowest p99 latency"),
    "latency_p50_ms": ("p50 latency", "had the lowest p50 latency"),
    "block_time_mean_ms": ("block time", "had the shortest block time"),
    "wasted_rounds": ("wasted rounds", "wasted the fewest rounds"),
    "honest_excluded_share": (
        "honest validators' time out",
        "kept honest validators out the least",
    ),
}


class _Score(NamedTuple):
    mean: float
    figure: str
    deviation: float
    name: str

    def beats(self, other: "_Score", seeds: int) -> bool:
        """Two seeds say so little of the spread that it counts double."""
        spread = (self.deviation + other.deviation) * (2 if seeds == 2 else 1)
        return other.mean - self.mean > spread and other.figure != self.figure


def comparison_story(entries: Sequence[Entry]) -> list[str]:
    seeds, engine = len(entries[0].measures), engine_in_words(entries[0].example.engine)
    sound = [entry for entry in entries if not entry.failures]
    sentences = [
        f"Means of {counted(seeds, 'seed')} on {engine}, ± one standard deviation."
        if seeds > 1
        else f"One seed on {engine} cannot tell a difference from chance, so none is named best."
    ]
    if failed := [entry.name for entry in entries if entry.failures]:
        sentences.append(f"Runs of {listed(failed)} failed, which rules out a ranking for them.")
    if len(sound) > 1:
        telling = telling_measures(sound)
        sentences += [_verdict(sound, name) for name in _WORDING if name in telling]
    return [*sentences, *_lost_transactions(sound), *_missing_changes(sound)]


def _verdict(entries: Sequence[Entry], name: str) -> str:
    (noun, verb), figure = _WORDING[name], MEASURES[name].figure
    means = [(entry, entry.mean(name)) for entry in entries]
    scores = sorted(
        (
            _Score(mean, figure(mean), e.deviation(name), e.name)
            for e, mean in means
            if mean is not None
        ),
        key=lambda score: score.mean,
    )
    best, worst, seeds = scores[0], scores[-1], len(entries[0].measures)
    if best.figure == worst.figure:
        return f"All are level in {noun}: {best.figure}."
    if seeds == 1:
        return f"They range in {noun} from {best.figure} to {worst.figure}."
    leaders = [each for each in scores if not best.beats(each, seeds)]
    behind = [each for each in scores if all(leader.beats(each, seeds) for leader in leaders)]
    if behind:
        close = f" to {leaders[-1].figure}, too close to rank" * (leaders[-1].figure != best.figure)
        others = [f"{each.figure} for {each.name}" for each in behind[:1] + behind[1:][-1:]]
        against = (" up to " if len(behind) > 2 else " and ").join(others)
        winners = listed([each.name for each in leaders])
        return f"{winners} {verb}: {best.figure}{close}, against {against}."
    unsettled = f"None stands out in {noun}, which is from {best.figure} to {worst.figure}"
    if beaten := [each.name for each in scores if best.beats(each, seeds)]:
        return f"{unsettled}, though {best.name} is ahead of {listed(beaten)}."
    return f"{unsettled}: that is within the spread between seeds."


def _missing_changes(entries: Sequence[Entry]) -> Iterator[str]:
    """A policy that takes none ran another scenario than the rest."""
    if lacking := [
        entry.name
        for entry in entries
        if any(change.height is None for change in entry.example.changes())
    ]:
        yield f"Under {listed(lacking)}, not every change of the validators came with seed 1."


def _lost_transactions(entries: Sequence[Entry]) -> Iterator[str]:
    lost = [
        f"{share(sent - committed, sent)} under {entry.name}"
        for entry in entries
        for sent in [entry.mean("transactions_sent") or 0]
        for committed in [entry.mean("transactions_committed") or 0]
        if are_many_lost(sent, committed, entry.contender.scenario.heights)
    ]
    if lost:
        yield f"The latencies leave out transactions never seen to commit: {listed(lost)}."
