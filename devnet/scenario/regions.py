"""Find the table of round trips that a scenario names, and its validators' regions in that."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from consensus.errors import InputError, suggestion
from devnet.beside import Beside
from devnet.scenario.matrices import code_of, read_matrix
from devnet.scenario.members import Member
from devnet.scenario.network import Network, regions_of

BUNDLED_LATENCIES = {"aws": Path(__file__).with_name("latencies") / "aws.csv"}


def with_latency_inline(
    table: dict[str, Any], beside: Beside
) -> tuple[dict[str, Any], dict[str, str]]:
    """A scenario's table, and for a matrix in a file the region that each label stands for."""
    network = table.get("network")
    if not isinstance(network, dict) or isinstance(network.get("latency"), dict | None):
        return table, {}
    trips, labels = read_matrix(_latency_path(network["latency"], beside), beside.warn)
    return {**table, "network": {**network, "latency": trips}}, labels


def located(
    members: Sequence[Member], network: Network, labels: Mapping[str, str]
) -> tuple[tuple[Member, ...], Network]:
    """With each region spelt as the table of round trips has it, and only these in the table."""
    if (trips := network.latency) is None:
        return tuple(members), network
    if not trips:
        raise InputError('network.latency is empty; give round trips, a file or "aws"')
    known = {**{region: region for region in regions_of(trips)}, **labels}
    placed = tuple(
        replace(each, region=_find(each.region, known, each.name)) if each.region else each
        for each in members
    )
    shares: dict[str, float] = {}
    for given, share in network.regions.items():
        if (region := _find(given, known, "network.regions")) in shares:
            raise InputError(f"network.regions names {region} twice; give it one share")
        shares[region] = share
    used = {*shares, *(each.region for each in placed)}
    latency = {
        start: {end: ms for end, ms in trips.get(start, {}).items() if end in used}
        for start in regions_of(trips)
        if start in used
    }
    return placed, replace(network, latency=latency, regions=shares)


def _latency_path(given: object, beside: Beside) -> Path:
    if isinstance(given, str) and given.casefold() in BUNDLED_LATENCIES:
        return BUNDLED_LATENCIES[given.casefold()]
    if isinstance(given, str):
        path = beside.path(given, "network.latency")
        if path.suffix[1:].isalpha() or os.path.exists(path):  # noqa: PTH110 (a long name makes it raise)
            return path
    raise InputError(
        f'network.latency is {given!r:.60}, which is no file and no bundled table; give "aws" or '
        'a CSV of round trips, or for equal links write delay = "20ms"'
    )


def _find(given: str, known: Mapping[str, str], owner: str) -> str:
    if given in known:
        return known[given]
    folded, code = given.casefold().strip(), code_of(given)
    fitting = {known[label] for label in known if label.casefold() == folded} or {
        known[label] for label in known if code_of(label) == code
    }
    if len(fitting) == 1:
        return fitting.pop()
    alike = sorted(fitting or {known[label] for label in known if folded in label.casefold()})
    fix = (
        f"did you mean {' or '.join(alike[:4])}?"
        if alike
        else suggestion(given, dict.fromkeys(known.values()))
    )
    raise InputError(f"{owner}: network.latency has no region {given!r}; {fix}")
