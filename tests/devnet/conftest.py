import sys

import pytest

from devnet.cli.main import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, in an empty folder. Returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr("devnet.cli.hosts.log_to", lambda path: None)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["amends", *line.split(" ")])
        with pytest.raises(SystemExit) as exit:
            main()
        printed = capsys.readouterr()
        assert (exit.value.code or 0) == status, printed.err
        return printed

    return run


@pytest.fixture
def refusal(command):
    """Returns the one line that a failing command prints."""

    def run(line, status=2):
        lines = command(line, status).err.splitlines()
        assert len(lines) == bool(status)
        return "".join(lines)

    return run
