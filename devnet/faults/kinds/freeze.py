from dataclasses import dataclass

from devnet.faults.kind import Kind, Process


@dataclass
class Freeze(Kind):
    summary = "is paused"
    process = Process.PAUSED
    is_mishap = is_silent = True
