"""The attacks that anyone would try first, so that a small budget is not a naive one."""

from amends.experiments.attack.space import Space, Values

Opening = tuple[str, Values]


def openings(space: Space, goal: str) -> list[Opening]:
    """The likeliest come first. Cadences double, and `polish` then looks between them."""
    far_ahead = {"date": "farthest"}
    slowing: list[Opening] = [
        ("lateness", {}),
        ("skips", {}),
        ("dates", far_ahead | {"between": "last"}),
        ("dates", far_ahead | {"between": "due"}),
        ("ledger", {"moves": "skip late"}),
        ("skips", {"every": 16}),
        ("dates", far_ahead | {"between": "skip"}),
        ("ledger", {"moves": "late", "between": "due", **far_ahead}),
        ("ledger", {"moves": "skip late", "foresight": 32, "keep": 0.5}),
        ("bursts", {"moves": "skip"}),
        ("lateness", {"lateness": "some", "delay_ms": max(space.longest_ms // 8, 1)}),
        *[("skips", {"every": every}) for every in (8, 4, 32, 2)],
        ("lateness", {"every": 4}),
        ("bursts", {"moves": "late", "spell": 100, "rest": 100}),
    ]
    framing: list[Opening] = [
        ("votes", {"censor": "all"}),
        ("dates", {"date": "due"}),
        ("reports", {"own": "0ms", "others": "10s"}),
        ("dates", {"lateness": "none", **far_ahead}),
        ("dates", {"date": "behind", "lead_ms": 10_000}),
        ("votes", {"precommit": "none"}),
        ("dates", {"lateness": "none", "date": "behind"}),
        ("dates", {"lateness": "none", "date": "ahead", "lead_ms": space.idle_ms}),
        ("reports", {"own": "10s", "others": "0ms"}),
        ("votes", {"precommit": "nil", "abstain_every": 4}),
    ]
    family, values = (slowing if goal == "slow" else framing)[0]
    teams = [(family, {**values, "team": each}) for each in range(1, len(space.teams))]
    if goal == "slow":
        return [*slowing[:6], *framing[:2], *teams, *slowing[6:], *framing[2:]]
    return [framing[0], *teams, *framing[1:5], *slowing[:3], *framing[5:], *slowing[3:]]


def additions(space: Space, best: Values) -> list[Values]:
    """The best attack so far, each time with one thing more."""
    changes: list[Values] = [
        {"censor": "all"},
        {"own": "0ms", "others": "10s"},
        {"moves": "skip late", "reads": True, "foresight": 16, "keep": 0.5, "between": "last"},
        {"moves": "late skip", "reads": True, "foresight": 16, "keep": 0.5, "between": "last"},
        {"between": "due"},
        {"own": "none", "others": "0ms"},
        {"precommit": "none", "abstain_every": 4},
        *[{"team": each} for each in range(len(space.teams)) if each != best["team"]],
    ]
    return [{**best, **change} for change in changes]
