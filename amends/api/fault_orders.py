"""The arguments of `Devnet.fault` and `Devnet.partition`, as the tables that a launcher takes."""

from collections.abc import Iterable, Mapping

from amends.plain_values import duration_text, name_list, plain_table


def fault_table(
    nodes: object, kind: str, duration: object, settings: Mapping[str, object]
) -> dict[str, object]:
    """A user's adversary may call its settings anything, so they have a table of their own."""
    given = plain_table(settings, "fault")
    if ":" in kind:
        given = {"options": given}
    return {**given, "kind": kind, "nodes": name_list(nodes, "nodes"), **_lasting(duration)}


def partition_table(groups: Iterable[object], duration: object) -> dict[str, object]:
    members = [name_list(group, "a group") for group in groups]
    return {"kind": "partition", "groups": members, **_lasting(duration)}


def _lasting(duration: object) -> dict[str, str]:
    return {} if duration is None else {"for": duration_text(duration, "duration")}
