"""The values that a setting may take, as `1..10`, `0.01..5:log` or `uniform,weighted`."""

import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, get_args, get_type_hints

from amends.plain_values import described
from consensus.errors import InputError, suggestion
from consensus.reputation import Settings
from devnet.scenario.blueprint import with_settings

if TYPE_CHECKING:
    import optuna

MAX_CHOICES = 100
OPTION = "options."

_DECIMALS = 6
_NUMBER = r"\s*(-?[0-9]{1,9}(?:\.[0-9]{1,6})?)\s*"
_BOUNDS = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(:\s*log\s*)?")
_FORMS = "write it as in 1..10, 0.01..5:log or a,b,c"
_FEWEST_STEPS = 30
_TYPES = {key: (*get_args(each), each)[0] for key, each in get_type_hints(Settings).items()}
del _TYPES["options"]


@dataclass(frozen=True)
class Choices:
    texts: tuple[str, ...]

    def __str__(self) -> str:
        return ",".join(self.texts)

    def draw(self, trial: "optuna.Trial", key: str) -> str:
        return trial.suggest_categorical(key, self.texts)

    def parameter_for(self, value: object) -> object:
        """What Optuna must suggest for `draw` to give that. None if it is out of range."""
        return str(value) if str(value) in self.texts else None

    def limits(self) -> tuple[str, ...]:
        return self.texts


@dataclass(frozen=True)
class Between:
    least: Decimal
    most: Decimal
    is_whole: bool
    is_log: bool

    def __str__(self) -> str:
        return f"{self.least:f}..{self.most:f}{':log' * self.is_log}"

    def draw(self, trial: "optuna.Trial", key: str) -> str:
        if self.is_whole:
            least, most = int(self.least) + self._shift, int(self.most) + self._shift
            return self._short(trial.suggest_int(key, least, most, log=self.is_log) - self._shift)
        drawn = trial.suggest_float(key, float(self.least), float(self.most), log=self.is_log)
        return self._short(drawn)

    def parameter_for(self, value: object) -> object:
        with suppress(ArithmeticError):  # None, or an option that is no number
            if self.least <= (number := Decimal(str(value))) <= self.most:
                return int(number) + self._shift if self.is_whole else float(number)
        return None

    def limits(self) -> tuple[str, ...]:
        return _text(self.least), _text(self.most)

    @property
    def _shift(self) -> int:
        """Zero has no logarithm."""
        return int(self.is_log and not self.least)

    def _short(self, drawn: float) -> str:
        """About two digits: the runs cannot tell closer values apart, and those then cost none."""
        value, step = Decimal(drawn), (self.most - self.least) / _FEWEST_STEPS
        if self.is_log:
            step = min(step, value / 10)
        decimals = min(-step.adjusted(), 0 if self.is_whole else _DECIMALS)
        return _text(min(max(round(value, decimals), self.least), self.most))


Range = Choices | Between


def parse_range(key: str, given: object, source: str) -> Range:
    if key not in _TYPES and not (key.startswith(OPTION) and key != OPTION):
        fix = suggestion(key, _TYPES)
        raise InputError(f"{source}: unknown setting {key!r}; {fix} (your own is options.NAME)")
    if not isinstance(given, str):
        raise InputError(f'{source}: {key} is {described(given)}; give text, as in "1..10"')
    try:
        found = _between(key, given) if ".." in given else _choices(given)
    except InputError as error:
        raise InputError(f"{source}: {key} is {given!r:.60}, {error}") from None
    for text in found.limits():
        with_settings(Settings(), {key: text}, source)
    return found


def _choices(text: str) -> Choices:
    texts = tuple(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if len(texts) < 2:
        raise InputError(f"which leaves no choice; {_FORMS}, or hold it fixed with --set")
    if len(texts) > MAX_CHOICES:
        raise InputError(f"which has over {MAX_CHOICES} choices; give bounds, as in 1..10")
    return Choices(texts)


def _between(key: str, text: str) -> Between:
    if _TYPES.get(key) is str:
        raise InputError("but it takes names; list some, with commas")
    if not (found := _BOUNDS.fullmatch(text)):
        raise InputError(f"which is no range; {_FORMS}, in up to nine digits and six decimals")
    least, most, is_log = Decimal(found[1]), Decimal(found[2]), bool(found[3])
    has_point = "." in found[1] + found[2]
    is_whole = _TYPES[key] is int if key in _TYPES else not has_point
    if is_whole and has_point:
        raise InputError("but it takes whole numbers; leave the decimals out")
    if least >= most:
        raise InputError("which does not rise; put the lower bound first, or use --set")
    if is_log and (least < 0 or not (least or is_whole)):
        raise InputError(f"but a log scale cannot reach {least}; start above 0, or drop :log")
    return Between(least, most, is_whole, is_log)


def _text(number: Decimal) -> str:
    return f"{number.normalize():zf}"
