"""How a launcher in another process says that its first block has come, or why it has not."""

import os
import sys
import traceback
from collections.abc import Callable

from consensus.errors import InputError
from devnet.live.control.supervisor import STOP_SECONDS
from node.errors import ERROR_PREFIX, Failure, legible, one_line

READY, _BAD_INPUT, _FAILED = "R", "B", "F"
END_SECONDS = 3 * STOP_SECONDS  # after which a launcher that was told to stop is killed

Work = Callable[[Callable[[], None]], None]


def run_and_report(work: Work, writer: int) -> int:
    """Run `work(announce_ready)`, with one report down the pipe. Returns the exit status."""
    pipe = os.fdopen(writer, "w", encoding="utf-8", errors="replace")

    def report(text: str) -> None:
        if not pipe.closed:
            with pipe:
                pipe.write(text)

    try:
        work(lambda: report(READY))
    except (InputError, Failure) as error:
        print(ERROR_PREFIX + one_line(error), file=sys.stderr)  # the reader may have left
        report(f"{_BAD_INPUT if isinstance(error, InputError) else _FAILED}{legible(error)}")
    except BaseException:
        traceback.print_exc()
    else:
        return 0
    return 1


def reported_error(report: str, status: int | None, advice: str) -> Exception:
    """Of a launcher that ended before it was ready. `advice` is for when nothing else is known."""
    if report:
        return (InputError if report.startswith(_BAD_INPUT) else Failure)(report[1:])
    if status == 0:
        return Failure("the devnet was told to stop before its first block; start it again")
    if status is not None and status < 0:
        number = -int(status)
        return Failure(f"the launcher got signal {number} before the first block; start it again")
    return Failure(f"the launcher ended before the first block; {advice}")
