from dataclasses import dataclass

from devnet.faults.kind import Kind, Process


@dataclass
class Twin(Kind):
    summary = "runs twice with one key (simulator only)"
    process = Process.DOUBLED
    signs_twice = True
    search_weight = 16
