"""The log: one line an entry, whatever the text holds."""

import logging
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

from consensus.limits import MIB
from node.errors import one_line

MAX_LOG_BYTES = 10 * MIB

log = logging.getLogger("amends")


class _OneLineFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))


def log_to(path: Path | None) -> None:
    """A file keeps one earlier part beside it. Without one, the log goes to standard output."""
    handler: logging.Handler = logging.StreamHandler(sys.stdout)
    if path is not None:
        handler = RotatingFileHandler(
            path, maxBytes=MAX_LOG_BYTES, backupCount=1, encoding="utf-8", delay=True
        )
    handler.setFormatter(_OneLineFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.raiseExceptions = False  # a full disk must yield one message, not one for each line
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    log.setLevel(logging.INFO)
