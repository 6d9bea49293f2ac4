"""What a CometBFT node answers over RPC, as people save it."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from consensus.errors import InputError

_PAGE_SIZE = 100  # the most validators that a node gives at once
_PAGE_KEYS = ("block_height", "total")
_BETWEEN_VALUES = re.compile(r"[\s,\ufeff]*")  # joined files may each start with a mark
_WHOLE = re.compile(r"[0-9]{1,78}")
_DECODER = json.JSONDecoder(parse_float=str)


class Answer(NamedTuple):
    place: str  # the file and the line, for errors
    result: dict[str, Any]


class Stake(NamedTuple):
    address: str
    power: int


class Page(NamedTuple):
    place: str
    height: int
    total: int  # how many validators the whole set has
    stakes: list[Stake]


def is_json(text: str) -> bool:
    return re.match(r"\s*(\{|\[\s*([\[\]{\"\d]|\Z))", text) is not None


def answers(text: str, source: object) -> Iterator[Answer]:
    """One at a time, and without their envelopes. They may be in lists, on lines, or joined."""
    for line, value in _values(text, source):
        place = f"{source}, line {line}" if line > 1 else str(source)
        if isinstance(value, dict) and (error := value.get("error")):
            reason = error.get("data") or error.get("message") if isinstance(error, dict) else error
            raise InputError(
                f"{place}: the node answered with an RPC error, {reason!r:.200}; ask it again"
            )
        result = value.get("result", value) if isinstance(value, dict) else value
        if not isinstance(result, dict):
            raise InputError(
                f"{place}: this JSON is no answer of a node; save the answers as they come"
            )
        yield Answer(place, result)


def is_page(answer: Answer) -> bool:
    """Whether it is an answer to /validators."""
    return "validators" in answer.result and not answer.result.keys().isdisjoint(_PAGE_KEYS)


def as_page(answer: Answer) -> Page:
    place, result = answer
    if not is_page(answer) or not isinstance(entries := result["validators"], list):
        raise InputError(f"{place}: this JSON is no answer to /validators; save that from a node")
    stakes = [
        _stake(entry, f"{place}, validator {number}")
        for number, entry in enumerate(entries, start=1)
    ]
    # The Cosmos SDK's gateway keeps the total apart, and early nodes had no pages.
    counts = result["pagination"] if isinstance(result.get("pagination"), dict) else result
    total = whole(counts.get("total", len(stakes)), "total", place)
    return Page(place, whole(result.get("block_height"), "block_height", place), total, stakes)


def validator_sets(pages: Iterable[Answer]) -> dict[int, list[Stake]]:
    """The whole set at each height, in the order in which its commits list their signatures."""
    by_height = defaultdict(list)
    for page in map(as_page, pages):
        by_height[page.height].append(page)
    return {height: _joined(by_height[height]) for height in sorted(by_height)}


def in_order(stakes: Iterable[Stake]) -> list[Stake]:
    """As CometBFT sorts a set."""
    return sorted(stakes, key=lambda each: (-each.power, each.address))


def whole(value: object, key: str, place: str) -> int:
    """CometBFT writes its numbers in quotes."""
    if not _WHOLE.fullmatch(str(value)):
        problem = "is missing" if value is None else f"is {value!r:.60}, which is no whole number"
        raise InputError(f"{place}: {key} {problem}; correct it, or save the file again")
    return int(str(value))


def _values(text: str, source: object) -> Iterator[tuple[int, object]]:
    """Each with its line. A list is stepped through, so that it is never in memory whole."""
    position, counted, line, in_list = 0, 0, 1, False
    while (position := _next_value(text, position)) < len(text):
        if text[position] == ("]" if in_list else "["):
            position, in_list = position + 1, not in_list
            continue
        line, counted = line + text.count("\n", counted, position), position
        try:
            value, position = _DECODER.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{source}, line {error.lineno}, column {error.colno}: not valid JSON "
                f"({error.msg}); correct it, or save it again if it was cut short"
            ) from None
        except (ValueError, RecursionError):
            raise InputError(
                f"{source}, line {line}: this JSON is too deep, or a number in it too long; "
                "check that it is the right file"
            ) from None
        yield line, value
    if in_list:
        raise InputError(f"{source} ends inside a list; it was cut short, so save it again")


def _next_value(text: str, position: int) -> int:
    gap = _BETWEEN_VALUES.match(text, position)
    return gap.end() if gap else position


def _stake(entry: object, place: str) -> Stake:
    address = entry.get("address") if isinstance(entry, dict) else None
    if not isinstance(entry, dict) or not isinstance(address, str) or not address.strip():
        raise InputError(f"{place}: address is missing; save the answer as it comes")
    address = address.strip()
    if re.fullmatch("[0-9a-f]{40}", address):
        address = address.upper()
    return Stake(address, whole(entry.get("voting_power"), "voting_power", place))


def _joined(pages: Sequence[Page]) -> list[Stake]:
    first = pages[0]
    powers: dict[str, int] = {}
    for page in pages:
        if page.total != first.total:
            raise _of_two_sets(page, f"the total is {page.total} here and {first.total} before")
        for address, power in page.stakes:
            if powers.setdefault(address, power) != power:
                raise _of_two_sets(page, f"{address!r:.70} has two powers")
    if len(powers) > first.total:
        raise _of_two_sets(pages[-1], f"{len(powers)} validators are in a set of {first.total}")
    if len(powers) < first.total:
        count = -(-first.total // _PAGE_SIZE)
        raise InputError(
            f"{first.place}: the set is incomplete, with {len(powers)} of {first.total} "
            f"validators; save /validators?height={first.height}&per_page={_PAGE_SIZE}"
            + (f"&page=N for N from 1 to {count}, and give all the files" if count > 1 else "")
        )
    stakes = [Stake(*each) for each in powers.items()]
    # Early nodes sorted by address alone, so a page with the whole set knows its order best.
    return stakes if len(first.stakes) == len(stakes) else in_order(stakes)


def _of_two_sets(page: Page, problem: str) -> InputError:
    return InputError(
        f"{page.place}: {problem} at height {page.height}; save all the pages again from one chain"
    )
