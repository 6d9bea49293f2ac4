"""A CometBFT chain in miniature, which answers as a node does."""

import hashlib
import json
from datetime import datetime, timedelta

from amends.scoring.scores import Scoreboard
from amends.scoring.sources import Sources
from amends.scoring.summary import summaries
from consensus.reputation import Settings

A, B, C, D, E = (letter * 40 for letter in "ABCDE")


class Chain:
    def __init__(self, powers, first=100, block_seconds=6):
        self._time, self._block_seconds = datetime(2026, 1, 1), block_seconds
        self.height = first - 1
        self.powers = dict(powers)
        self.turns = {}  # by height, whose turn each of its rounds was
        self._priorities = dict.fromkeys(powers, 0)
        self._headers, self._commits, self._sets = {}, {}, {}

    def change(self, powers):
        """A power of 0 removes. A newcomer starts far back."""
        self.powers = {name: power for name, power in (self.powers | powers).items() if power}
        total = sum(self.powers.values())
        self._priorities = _tamed(
            {name: self._priorities.get(name, -(total + total // 8)) for name in self.powers}, total
        )

    def grow(self, count=1, absent=(), nil=(), round=0, made_in=None):
        """`made_in` is the round whose proposer made the block, if not the last."""
        for _ in range(count):
            self.height += 1
            lineup = sorted(self.powers, key=lambda name: (-self.powers[name], name))
            self._priorities, first = self._turn(self._priorities)
            later, turns = self._priorities, [first]
            for _ in range(round):
                later, turn = self._turn(later)
                turns.append(turn)
            self.turns[self.height] = turns
            stakes = [(name, self.powers[name]) for name in lineup]
            self._sets[self.height] = [
                {
                    "address": name,
                    "voting_power": str(power),
                    "proposer_priority": str(self._priorities[name]),
                }
                for name, power in stakes
            ]
            self._headers[self.height] = {
                "chain_id": "test",
                "height": str(self.height),
                "time": f"{self._time.isoformat()}.123456789Z",
                "validators_hash": hashlib.sha256(repr(stakes).encode()).hexdigest(),
                "proposer_address": turns[round if made_in is None else made_in],
            }
            self._time += timedelta(seconds=self._block_seconds + 4 * round)
            signatures = [
                {"block_id_flag": 1, "validator_address": ""}
                if name in absent
                else {"block_id_flag": 3 if name in nil else 2, "validator_address": name}
                for name in lineup
            ]
            commit = {"height": str(self.height), "round": round, "signatures": signatures}
            self._commits[self.height] = commit
        return self

    def commit(self, height):
        signed_header = {"header": self._headers[height], "commit": self._commits[height]}
        return _answer({"signed_header": signed_header, "canonical": True})

    def commits(self):
        return [self.commit(height) for height in self._commits]

    def block(self, height):
        last = self._commits.get(height - 1, {"height": "0", "round": 0, "signatures": []})
        return _answer({"block": {"header": self._headers[height], "last_commit": last}})

    def validators(self, height):
        entries = self._sets[height]
        page = {"block_height": str(height), "validators": entries, "total": str(len(entries))}
        return _answer(page)

    def _turn(self, priorities):
        total = sum(self.powers.values())
        raised = {name: own + self.powers[name] for name, own in _tamed(priorities, total).items()}
        proposer = min(raised, key=lambda name: (-raised[name], name))
        raised[proposer] -= total
        return raised, proposer


class Scoring:
    """Saves answers, and reads them as the command does."""

    def __init__(self, folder):
        self.folder = folder
        self.warnings = []

    def save(self, name, answers):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text("".join(json.dumps(each) + "\n" for each in answers))
        return path

    def read(self, *paths, validators=()):
        self.warnings.clear()
        return Sources(list(map(str, paths)), self.warnings.append, validators).read()

    def log(self, answers, sets=()):
        validators = [self.save("sets.json", sets)] if sets else []
        return self.read(self.save("commits.jsonl", answers), validators=validators)

    def outcomes(self, answers, sets=()):
        return outcomes_of(self.log(answers, sets))


def outcomes_of(log):
    return {name: "".join(map(str, outcomes)) for name, _, outcomes in log.tracks}


def summary_of(log, policy="adaptive"):
    board = Scoreboard(log, policy, Settings())
    return {each.validator: each for each in summaries(board, log.details)}


def _answer(result):
    return json.loads(json.dumps({"jsonrpc": "2.0", "id": -1, "result": result}))


def _tamed(priorities, total):
    spread = max(priorities.values()) - min(priorities.values())
    if spread > 2 * total:
        ratio = (spread + 2 * total - 1) // (2 * total)
        priorities = {name: int(own / ratio) for name, own in priorities.items()}
    mean = sum(priorities.values()) // len(priorities)
    return {name: own - mean for name, own in priorities.items()}
