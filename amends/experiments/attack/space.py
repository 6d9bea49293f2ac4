"""The attacks that the search can try. A family turns some knobs, and leaves the rest at rest."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec.structs import replace

from amends.experiments.attack.plans import Plan
from consensus.limits import MAX_CLOCK_LEAD_MS
from devnet.durations import format_ms
from devnet.faults.kind import Names
from devnet.faults.pacing.moves import LAST, SKIPPING, Move
from devnet.scenario.forecast import expected_height_ms
from devnet.scenario.scenario import Scenario
from devnet.virtual.clock import WIRE_MS

if TYPE_CHECKING:
    import optuna

Values = Mapping[str, Any]

COMBINED = "combined"
_LATENESS = ("lateness", "delay_ms", "margin_ms")
_DATES = ("date", "lead_ms", "between", "between_ms")
_CLAIMS = ("honest", "0ms", "10s", "none")


class Family(NamedTuple):
    fixed: Values
    knobs: tuple[str, ...]


FAMILIES = {
    "lateness": Family({"moves": "late"}, (*_LATENESS, "every")),
    "skips": Family({"moves": "skip"}, ("every", "burst")),
    "bursts": Family({"rests": True}, ("moves", "spell", "rest")),
    "dates": Family({"moves": "late"}, (*_LATENESS, *_DATES, "every")),
    "ledger": Family({"reads": True}, ("moves", *_LATENESS, *_DATES, "foresight", "keep")),
    "reports": Family({}, ("own", "others")),
    "votes": Family({}, ("censor", "precommit", "abstain_every")),
}


class Space:
    def __init__(self, scenario: Scenario, teams: Sequence[Names]) -> None:
        self.teams = teams
        timing, names = scenario.timing(), scenario.names
        self._victims = [tuple(each for each in names if each not in team) for team in self.teams]
        _, spread_ms = scenario.network.range_ms
        farthest_ms = max(map(max, scenario.distances_ms()))
        uneven_ms = 2 * (spread_ms - 1) + farthest_ms // 2
        self.longest_ms = max(timing.propose_timeout_ms + timing.block_interval_ms, 2)
        # What is left of the interval when a height's three steps are over.
        steps_ms = expected_height_ms(replace(scenario, block_interval="0ms")) + 3 * WIRE_MS
        self.idle_ms = max(timing.block_interval_ms - steps_ms, 1)
        # Each with its value at rest, and then its choices or the ends of its range.
        self._knobs: dict[str, tuple[Any, Any]] = {
            "team": (0, tuple(range(len(self.teams)))),
            "moves": ("", ("", "skip", "late", "skip late", "late skip")),
            "lateness": ("last", ("last", "some", "none")),
            "delay_ms": (self.longest_ms // 2, [1, self.longest_ms]),
            "margin_ms": (2 + uneven_ms, [-uneven_ms - 2, 2 * uneven_ms + 10]),
            "date": ("true", ("true", "farthest", "ahead", "due", "behind")),
            "lead_ms": (1000, [1, MAX_CLOCK_LEAD_MS]),
            "between": ("honest", ("honest", "due", "late", "last", "skip", "ahead")),
            "between_ms": (self.idle_ms, [1, self.longest_ms]),
            "every": (1, [1, 128]),
            "burst": (1, [1, 8]),
            "rests": (False, (False, True)),
            "spell": (30, [2, 1000]),
            "rest": (300, [2, 3000]),
            "reads": (False, (False, True)),
            "foresight": (16, [6, 48]),
            "keep": (0.9, (0.0, 0.5, 0.75, 0.9, 1.0)),
            "own": ("honest", _CLAIMS),
            "others": ("honest", _CLAIMS),
            "censor": ("nobody", ("nobody", "all", "one")),
            "precommit": (None, (None, "nil", "none")),
            "abstain_every": (1, [1, 32]),
        }

    def values(self, family: str, chosen: Values) -> Values:
        resting = {name: at_rest for name, (at_rest, _) in self._knobs.items()}
        return {**resting, **self._family(family).fixed, **chosen}

    def parameters(self, family: str, chosen: Values) -> Values:
        """By the names that `draw` asks for. Each family learns for itself."""
        values = self.values(family, chosen)
        return {f"{family}.{name}": values[name] for name in ("team", *self._family(family).knobs)}

    def draw(self, trial: "optuna.Trial", family: str) -> Values:
        chosen: dict[str, Any] = {}
        for name in ("team", *self._family(family).knobs):
            key, (_, options) = f"{family}.{name}", self._knobs[name]
            if isinstance(options, tuple):
                chosen[name] = trial.suggest_categorical(key, options)
            else:
                chosen[name] = trial.suggest_int(key, *options, log=options[0] > 0)
        return self.values(family, chosen)

    def plan(self, values: Values) -> Plan:
        """What makes no difference is left out, so that equal attacks are run once."""
        victims = self._victims[values["team"]]
        parts: dict[str, Any] = {
            "team": self.teams[values["team"]],
            "own": values["own"],
            "others": values["others"],
            "censored": {"all": victims, "one": victims[:1]}.get(values["censor"], ()),
        }
        if values["precommit"]:
            parts |= {"precommit": values["precommit"], "abstain_every": values["abstain_every"]}
        return Plan(**parts, **(_pacing(values) if values["moves"] else {}))

    def _family(self, name: str) -> Family:
        return FAMILIES.get(name) or Family({}, tuple(key for key in self._knobs if key != "team"))


def _pacing(values: Values) -> dict[str, Any]:
    delays_ms = {"last": LAST, "some": values["delay_ms"], "none": 0}
    lead_ms, between_ms = values["lead_ms"], values["between_ms"]
    leads_ms = {"true": 0, "farthest": MAX_CLOCK_LEAD_MS, "ahead": lead_ms, "behind": -lead_ms}
    late = Move(delays_ms[values["lateness"]], leads_ms.get(values["date"]))
    strikes = [SKIPPING if each == "skip" else late for each in values["moves"].split()]
    otherwise = {
        "honest": Move(),
        "due": Move(between_ms, None),
        "late": Move(between_ms),
        "last": Move(LAST),
        "skip": SKIPPING,
        "ahead": Move(0, between_ms),
    }[values["between"]]
    parts: dict[str, Any] = {"strikes": tuple(map(str, strikes)), "otherwise": str(otherwise)}
    if values["burst"] < values["every"]:
        parts |= {"every": values["every"], "burst": values["burst"]}
    if values["rests"]:
        parts |= {"spell": values["spell"], "rest": values["rest"]}
    if values["reads"]:
        parts |= {"foresight": values["foresight"], "keep": values["keep"]}
    if any(each.delay_ms for each in (*strikes, otherwise)):
        parts["margin"] = format_ms(values["margin_ms"])
    return parts
