import sys

import pytest
from hypothesis import HealthCheck, settings

from amends.cli.main import main
from tests.processes import Devnet, Homes

# Seeded, and with no clock: a busy machine must not change a verdict.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def devnet(tmp_path):
    """A folder for a devnet, and the command line pointed at it."""
    devnet = Devnet(tmp_path / "net")
    yield devnet
    devnet.clean_up()


@pytest.fixture
def homes(tmp_path):
    """Plain `amends node` processes, with no launcher."""
    homes = Homes(tmp_path / "homes")
    yield homes
    homes.clean_up()


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, in an empty folder. Returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr("amends.cli.commands.node.log_to", lambda path: None)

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


@pytest.hookimpl(tryfirst=True)  # before -m selects by these marks
def pytest_collection_modifyitems(items):
    for item in items:
        if {"devnet", "homes", "lone_node"} & set(item.fixturenames):
            item.add_marker(pytest.mark.processes)
    # The longest test starts first, so that the others run beside it.
    items.sort(key=lambda item: item.get_closest_marker("docker") is None)
