"""The tables of a run and of a comparison as text: whole for pages, and brief for a terminal."""

from collections.abc import Sequence
from typing import NamedTuple

from amends.experiments.comparison import Entry
from amends.reports.measures import leading_measures, telling_measures, with_spread
from amends.reports.words import NO_FIGURE, duration, share
from consensus.names import short_names
from devnet.record.run import Run, ValidatorSummary

_MOST_BRIEF_ROWS = 20
_BRIEF_WIDTH, _GAP = 100, 2
_MOST_EXCLUSIONS_LISTED = 3
_LONGEST_WHOLE_POWER = 10**9


class Table(NamedTuple):
    titles: list[str]
    rows: list[list[str]]


def _ranking(run: Run) -> list[int]:
    """The validators. In a large set those that cost most come first, and then those with power."""
    everyone, powers = range(run.scenario.nodes), run.scenario.powers.each
    if len(everyone) <= _MOST_BRIEF_ROWS:
        return list(everyone)
    return sorted(everyone, key=lambda index: (-run.costs.by_validator_ms[index], -powers[index]))


def validator_table(run: Run) -> Table:
    validators, heights_out = run.summary().validators, run.heights_out()
    names, power = short_names(run.history.names), run.scenario.powers.total
    return _as_table(
        [
            _cells(names[index], [validators[index]], power, run.history.height)
            | {
                "Share out": share(heights_out[index], run.history.height),
                "Out at heights": _exclusions(validators[index].excluded),
            }
            for index in _ranking(run)
        ]
    )


def brief_validator_table(run: Run) -> Table:
    validators, order = run.summary().validators, _ranking(run)
    names = short_names(run.history.names)
    groups = {names[index]: [validators[index]] for index in order[:_MOST_BRIEF_ROWS]}
    if rest := order[_MOST_BRIEF_ROWS:]:
        name = f"{len(rest)} others" if len(rest) > 1 else names[rest[0]]
        groups[name] = [validators[index] for index in rest]
    rows = [
        _cells(name, group, run.scenario.powers.total, run.history.height)
        | {"Times out": f"{sum(len(each.excluded) for each in group):,}"}
        for name, group in groups.items()
    ]
    return _narrowed(rows, ("Blocks", "Power"))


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
    name: str, group: Sequence[ValidatorSummary], all_power: int, all_blocks: int
) -> dict[str, str]:
    alone = group[0] if len(group) == 1 else None
    power, blocks = sum(each.power for each in group), sum(each.blocks for each in group)
    lost_ms = sum(each.lost_ms for each in group)
    return {
        "Node": name,
        "Region": (alone and alone.region) or "",
        "Power": f"{power:,}" if power < _LONGEST_WHOLE_POWER else f"{power:.2e}",
        "% power": share(power, all_power),
        "% blocks": share(blocks, all_blocks),
        "Blocks": f"{blocks:,}",
        "Missed": f"{sum(each.missed_turns for each in group):,}",
        "Cost": duration(lost_ms) if lost_ms else "0",
        "Weight": NO_FIGURE if not alone or alone.weight is None else f"{alone.weight:.2f}",
    }


def _exclusions(spells: Sequence[tuple[int, int | None]]) -> str:
    shown = [f"{out} to {back or 'the end'}" for out, back in spells[:_MOST_EXCLUSIONS_LISTED]]
    more = f" and {len(spells) - len(shown):,} more" * (len(spells) > len(shown))
    return ", ".join(shown) + more or "never"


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
