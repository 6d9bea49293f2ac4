"""Validators' names as tables and plots show them."""

from collections import defaultdict
from collections.abc import Iterable

from consensus.names import short_names
from node.errors import one_line


def shown_names(names: Iterable[str]) -> dict[str, str]:
    # `short_names` compares each name with all, but only those with the same ends can clash.
    alike = defaultdict(list)
    for name in names:
        alike[short_names([name])[0]].append(name)
    return {
        name: one_line(short)
        for group in alike.values()
        for name, short in zip(group, short_names(group), strict=True)
    }
