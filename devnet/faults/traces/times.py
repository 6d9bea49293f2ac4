"""The times and lengths in a trace: numbers, durations such as 1h30m, and dates."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum
from typing import Literal

from consensus.errors import InputError

# Times are counted in whole ticks, so that sums are exact and outages that touch are seen to.
TICKS_PER_MS = 10**12
UNIT_TICKS = {
    word: int(length_ms * TICKS_PER_MS)
    for words, length_ms in {
        "ns nanos nanoseconds": Decimal("1e-6"),
        "us micros microseconds": Decimal("1e-3"),
        "ms msec millis millisecond milliseconds": Decimal(1),
        "s sec secs second seconds": Decimal(1000),
        "m min mins minute minutes": Decimal(60_000),
        "h hr hrs hour hours": Decimal(3_600_000),
        "d day days": Decimal(86_400_000),
    }.items()
    for word in words.split()
}
DateOrder = Literal["day-first", "month-first"]

_MAX_LENGTH = 64
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d\d?)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_FRACTION = re.compile(r"[+-]?\d*([.,])\d+")
_IN_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([, '’_.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_PART = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+) ?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")
_MONTH_NAMED = re.compile(r"(?:[a-z]{3,9},? )??(\w+[ -]\w+,?[ -]\d{4})(?!\d)(.*)")
_TIME_OF_DAY = re.compile(
    r"(?:(?:t|,? )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?)?"
    r" ?(z|utc|gmt)?([+-]\d\d(?::?\d\d)?)?(?: utc)?"
)


class Form(Enum):
    """Times of different forms cannot be compared."""

    BARE = "a number with no unit"
    ELAPSED = "a time with a unit"
    LOCAL = "a date with no zone"
    ZONED = "a date with a zone"


class TimeReader:
    """Reads the times of one trace as ticks, and sees that they are all of one form."""

    def __init__(self, unit: str | None, order: DateOrder | None) -> None:
        self.form: Form | None = None
        self._unit = unit
        self._order = order
        self._decimal_marks: set[str] = set()

    def learn(self, texts: Iterable[str]) -> None:
        """A date such as 13/02/2024 shows how the others are written, and so does 2,5."""
        for text in texts:
            if date := _YEAR_LAST.match(text):
                if self._order is None and max(int(date[1]), int(date[3])) > 12:
                    self._order = "day-first" if int(date[1]) > 12 else "month-first"
            elif not _EITHER_WAY.fullmatch(text) and (
                number := _WITH_FRACTION.fullmatch(_ungrouped(text))
            ):
                self._decimal_marks.add(number[1])

    def moment(self, text: str, unit: str | None = None) -> int:
        """`unit` is the one that the column's name gives."""
        spelt = text.lower()
        reading = self._amount(spelt, unit) or self._date(spelt)
        if reading is None:
            raise InputError(
                f"{text!r:.70} is no time; write a number, or a time such as 2024-02-01T10:30:00Z"
            )
        ticks, form = reading
        self.form = self.form or form
        if form is not self.form:
            raise InputError(
                f"{text!r} is {form.value}, and the trace's first time is {self.form.value}; "
                "write them all in one way"
            )
        return ticks

    def length(self, text: str, unit: str | None = None) -> int:
        reading = self._amount(text.lower(), unit)
        if reading is None or reading[0] < 0:
            raise InputError(f"{text!r:.70} is no duration; write one such as 90, 90s or 1h30m")
        ticks, form = reading
        if (form is Form.BARE) != (self.form is Form.BARE):
            what = f"the duration {text!r}" if form is Form.BARE else "the start"
            raise InputError(f'{what} has no unit; give the fault one, as in unit = "s"')
        return ticks

    def _amount(self, text: str, unit: str | None) -> tuple[int, Form] | None:
        if len(text) > _MAX_LENGTH:
            return None
        if (number := self._number(text)) is not None:
            if unit := unit or self._unit:
                return int(number * UNIT_TICKS[unit]), Form.ELAPSED
            return int(number * TICKS_PER_MS), Form.BARE
        if clock := _CLOCK.fullmatch(text):
            text = "{}h{}m{}s".format(*clock.groups())
        text = text.removeprefix("pt")  # as ISO 8601 has it
        parts = _PART.findall(text)
        if not parts or _PART.sub("", text) or any(word not in UNIT_TICKS for _, word in parts):
            return None
        return sum(int(Decimal(count) * UNIT_TICKS[word]) for count, word in parts), Form.ELAPSED

    def _number(self, text: str) -> Decimal | None:
        if not (found := _EITHER_WAY.fullmatch(text)):
            text = _ungrouped(text)
        elif len(marks := self._decimal_marks or {".", found[1]}) > 1:
            raise InputError(
                f"{text!r} may mean {_ungrouped(text)} or {text.replace(',', '.')}; "
                f"write it as {_ungrouped(text)}, or as {text}0"
            )
        elif found[1] not in marks:
            text = _ungrouped(text)
        text = text.replace(",", ".")
        return Decimal(text) if _NUMBER.fullmatch(text) else None

    def _date(self, text: str) -> tuple[int, Form] | None:
        day, rest = self._day(text) if len(text) <= _MAX_LENGTH else ("", "")
        if not day or not (found := _TIME_OF_DAY.fullmatch(rest)):
            return None
        hour, minute, second, half, utc, offset = found.groups("")
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0)
        try:
            moment = datetime.fromisoformat(
                f"{day}T{hours:02}:{minute or '00'}:{second or '00'}{offset or 'Z'}"
            )
        except ValueError:
            return None
        ticks = (moment - _EPOCH) // timedelta(microseconds=1) * UNIT_TICKS["us"]
        return ticks, Form.ZONED if utc or offset else Form.LOCAL

    def _day(self, text: str) -> tuple[str, str]:
        """As 2024-02-01, or else empty, and the rest of the text."""
        if found := _YEAR_FIRST.match(text):
            year, month, day, rest = found.groups()
        elif found := _YEAR_LAST.match(text):
            day, mark, month, year, rest = found.groups()
            if self._order is None and mark != "." and int(day) != int(month):
                raise InputError(
                    f"{text!r} may have the day or the month first; write it as in 2024-02-01, "
                    'or give the fault dates = "day-first" or "month-first"'
                )
            if self._order == "month-first":
                day, month = month, day
        else:
            found = _MONTH_NAMED.match(text)
            return (_named_day(found[1]), found[2]) if found else ("", "")
        century = "20" if len(year) == 2 else ""
        return f"{century}{year}-{month:0>2}-{day:0>2}", rest


def _named_day(text: str) -> str:
    for form in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"):
        with suppress(ValueError):
            return (
                datetime.strptime(text.replace(",", "").replace("-", " "), form).date().isoformat()
            )
    return ""


def _ungrouped(text: str) -> str:
    found = _IN_GROUPS.fullmatch(text)
    return text.replace(found[1], "") if found else text
