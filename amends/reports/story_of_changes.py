"""Who joined a run's validators and who left, in plain sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence

from amends.reports.words import change_in_words, counted, listed
from consensus.names import short_names
from devnet.record.run import Run
from devnet.record.summary import ChangeSummary

_MOST_CHANGES_TOLD = 6
_NOUNS = {"joined": "join", "left": "departure", "new power": "new power"}


def validators_in_words(run: Run) -> str:
    """How many there were at a time."""
    sets = [powers for _, powers in run.presence.stretches] or [(*run.presence.last_powers,)]
    sizes = [sum(map(bool, powers)) for powers in sets]
    return f"{min(sizes)} to " * (min(sizes) < max(sizes)) + counted(max(sizes), "validator")


def changes_story(run: Run) -> Iterator[str]:
    changes, moves = run.changes(), run.presence.moves
    names = short_names(run.history.names)
    if len(moves) <= _MOST_CHANGES_TOLD:
        for move, change in zip(moves, changes, strict=False):
            told = change_in_words(
                names[move.validator], move.power, move.former_power, move.height
            )
            late = f", {counted(_delay(change), 'height')} later than planned"
            yield f"{told}{late * bool(_delay(change))}."
    else:
        kinds = [counted(n, _NOUNS[kind]) for kind, n in Counter(m.kind for m in moves).items()]
        yield (
            f"The validators changed {len(moves):,} times, from height {moves[0].height} to "
            f"{moves[-1].height}: {listed(kinds)}."
        )
        if delays := [*filter(None, map(_delay, changes))]:
            yield (
                f"{len(delays):,} of the changes came later than planned, by up to "
                f"{counted(max(delays), 'height')}."
            )
    if missing := changes[len(moves) :]:
        yield _never_came(missing, run.scenario.names)


def _delay(change: ChangeSummary) -> int:
    return max(change.height - change.at, 0) if change.height and change.at else 0


def _never_came(changes: Sequence[ChangeSummary], names: Sequence[str]) -> str:
    short = dict(zip(names, short_names(names), strict=True))
    told = [f"{short[each.validator]} to power {each.power:,} at {each.at}" for each in changes]
    return f"{counted(len(changes), 'planned change')} never came: {listed(told)}."
