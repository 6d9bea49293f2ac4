from dataclasses import dataclass

from devnet.faults.kind import Kind, Process


@dataclass
class Crash(Kind):
    summary = "is killed, and later restarts from its disk"
    process = Process.KILLED
    is_mishap = is_silent = True
