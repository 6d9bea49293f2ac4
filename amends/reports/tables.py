"""The tables of a run and of a comparison as text: whole for pages, and brief for a terminal."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from amends.experiments.comparison import Entry
from amends.reports.measures import leading_measures, telling_measures, with_spread
from amends.reports.words import NO_FIGURE, duration, share
from consensus.names import short_names
from devnet.record.presence import Term
from devnet.record.run import Run
from devnet.record.summary import ValidatorSummary

_MOST_BRIEF_ROWS = 20
_BRIEF_WIDTH, _GAP = 100, 2
_MOST_SPELLS_LISTED, _MOST_BRIEF_SPELLS = 3, 2
_LONGEST_WHOLE_POWER = 10**9


class Table(NamedTuple):
    titles: list[str]
    rows: list[list[str]]


def _ranking(run: Run) -> list[int]:
    """The validators. In a large set those that cost most come first, and then those with power."""
    everyone, powers = range(len(run.history.names)), run.presence.last_powers
    if len(everyone) <= _MOST_BRIEF_ROWS:
        return list(everyone)
    return sorted(everyone, key=lambda index: (-run.costs.by_validator_ms[index], -powers[index]))


def validator_table(run: Run) -> Table:
    validators, names = run.summary().validators, short_names(run.history.names)
    return _as_table(
        [
            _cells(run, names[index], {index: validators[index]}, _MOST_SPELLS_LISTED)
            | {
                "Share out": share(run.share_out(index), 1),
                "Out at heights": _exclusions(validators[index].excluded),
            }
            for index in _ranking(run)
        ]
    )


def brief_validator_table(run: Run) -> Table:
    validators, order = run.summary().validators, _ranking(run)
    names = short_names(run.history.names)
    groups = {names[index]: {index: validators[index]} for index in order[:_MOST_BRIEF_ROWS]}
    if rest := order[_MOST_BRIEF_ROWS:]:
        name = f"{len(rest)} others" if len(rest) > 1 else names[rest[0]]
        groups[name] = {index: validators[index] for index in rest}
    rows = [
        _cells(run, name, group, _MOST_BRIEF_SPELLS)
        | {"Times out": f"{sum(len(each.excluded) for each in group.values()):,}"}
        for name, group in groups.items()
    ]
    return _narrowed(rows, ["Blocks", "Power", *["Region"] * bool(rows[0]["Present"])])


def comparison_table(entries: Sequence[Entry]) -> Table:
    """A row for each measure, unless the entries are more."""
    measures = telling_measures(entries)
    titles = [_heading(entries), *(each.title for each in measures.values())]
    rows = [[entry.name, *(with_spread(entry, name) for name in measures)] for entry in entries]
    if len(entries) < len(measures) / 2:
        titles, *rows = map(list, zip(titles, *rows, strict=True))
    return Table(titles, rows)


def brief_comparison_table(entries: Sequence[Entry]) -> Table:
    heading, measures = _heading(entries), leading_measures(entries)
    rows = [
        {heading: entry.name}
        | {each.title: with_spread(entry, name) for name, each in measures.items()}
        for entry in entries
    ]
    return _narrowed(rows, ("Block p99", "Fairness", "Failed rounds", "Latency p50"))


def _heading(entries: Sequence[Entry]) -> str:
    are_policies = all(each.name.startswith(each.contender.scenario.policy) for each in entries)
    return "Policy" if are_policies else "Variant"


def _cells(
    run: Run, name: str, by_number: Mapping[int, ValidatorSummary], most_spells: int
) -> dict[str, str]:
    """The shares are of the heights at which any of these validators had power."""
    group, presence = list(by_number.values()), run.presence
    alone = group[0] if len(group) == 1 else None
    power, blocks = sum(each.power for each in group), sum(each.blocks for each in group)
    lost_ms = sum(each.lost_ms for each in group)
    return {
        "Node": name,
        "Region": (alone and alone.region) or "",
        "Present": _present(run, alone.present, most_spells) if alone else "",
        "Power": f"{power:,}" if power < _LONGEST_WHOLE_POWER else f"{power:.2e}",
        "% power": share(presence.power_share(by_number), 1),
        "% blocks": share(blocks, presence.heights_of(by_number)),
        "Blocks": f"{blocks:,}",
        "Missed": f"{sum(each.missed_turns for each in group):,}",
        "Cost": duration(lost_ms) if lost_ms else "0",
        "Weight": NO_FIGURE if not alone or alone.weight is None else f"{alone.weight:.2f}",
    }


def _present(run: Run, terms: Sequence[Term], most: int) -> str:
    """Nothing where the validators were to stay the same, which leaves the column out."""
    if not (run.scenario.changes or run.presence.moves):
        return ""
    firsts, lasts = [each.first_height for each in terms], [each.last_height for each in terms]
    joins = [first for first in firsts if first - 1 not in lasts]
    ends = [last for last in lasts if last + 1 not in firsts]
    return _spells([f"{first}–{last}" for first, last in zip(joins, ends, strict=True)], most)


def _exclusions(spells: Sequence[tuple[int, int | None]]) -> str:
    return _spells([f"{out} to {back or 'the end'}" for out, back in spells], _MOST_SPELLS_LISTED)


def _spells(spells: Sequence[str], most: int) -> str:
    more = f" and {len(spells) - most:,} more" * (len(spells) > most)
    return ", ".join(spells[:most]) + more or "never"


def _narrowed(rows: Sequence[dict[str, str]], dispensable: Sequence[str]) -> Table:
    """Without as many of these columns as it takes to fit a terminal."""
    for count in range(len(dispensable) + 1):
        table = _as_table(rows, dispensable[:count])
        columns = zip(table.titles, *table.rows, strict=True)
        if sum(max(map(len, cells)) + _GAP for cells in columns) - _GAP <= _BRIEF_WIDTH:
            break
    return table


def _as_table(rows: Sequence[dict[str, str]], without: Sequence[str] = ()) -> Table:
    titles = [
        title for title in rows[0] if title not in without and any(row[title] for row in rows)
    ]
    return Table(titles, [[row[title] for title in titles] for row in rows])
