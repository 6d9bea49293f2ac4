"""Each printed series of the paper, with ours."""

import csv
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from amends.scoring.scores import Score, Scoreboard
from amends.scoring.tracks import Track, log_of
from consensus.reputation import Settings

QUANTITIES = ("rate", "degree", "weight")


class Mismatch(NamedTuple):
    table: int
    alpha: str
    round: int
    quantity: str
    printed: str
    ours: str


@dataclass
class PaperSeries:
    table: int
    validator: str
    alpha: str
    printed: dict[str, list[str]]
    scores: list[Score]

    def ours(self, quantity: str) -> list[str]:
        return [f"{getattr(score, quantity):.2f}" for score in self.scores]

    def mismatches(self) -> list[Mismatch]:
        return [
            Mismatch(self.table, self.alpha, row + 1, quantity, printed, ours)
            for quantity in QUANTITIES
            for row, (printed, ours) in enumerate(
                zip(self.printed[quantity], self.ours(quantity), strict=True)
            )
            if printed != ours
        ]


def paper_series() -> list[PaperSeries]:
    lines = Path(__file__).with_name("tables.csv").read_text(encoding="utf-8").splitlines()
    all_series = []
    for (table, validator, alpha), group in groupby(
        csv.DictReader(lines), lambda row: (row["table"], row["validator"], row["alpha"])
    ):
        rows = list(group)
        track = Track.counted(validator, [row["outcome"] == "1" for row in rows])
        board = Scoreboard(log_of([track]), "paper", Settings(alpha=Decimal(alpha)))
        scores = list(board.scores())
        printed = {quantity: [row[quantity] for row in rows] for quantity in QUANTITIES}
        all_series.append(PaperSeries(int(table), validator, alpha, printed, scores))
    return all_series
