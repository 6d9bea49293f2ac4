"""Paths may hold bytes that are not UTF-8. Other arguments may not, and are refused in one line."""

import json
import os
import subprocess

import pytest

CAFE, SHOWN = os.fsdecode(b"caf\xe9"), "caf\\xe9"


def test_a_devnet_works_in_a_folder_whose_name_is_not_utf8(devnet, command, tmp_path):
    devnet.__init__(tmp_path / f"it's-{CAFE}")
    hint = devnet("up", "--detach", "--nodes", 1).stdout.splitlines()[0].partition("--dir ")[2]
    pasted = subprocess.run(["bash", "-c", f"printf %s {hint}"], capture_output=True).stdout
    assert pasted == os.fsencode(devnet.path)

    def run(line):
        return command(f"{line} --dir {devnet.path}").out

    assert json.loads(run("status --json"))["nodes"][0]["home"].endswith(f"{SHOWN}/node0")
    for line in ("status", f"put {CAFE} b", "explain node0", "logs", "fault node0 crash"):
        assert run(line)
    assert "are sound" in command(f"verify --home {devnet.path}/node0").out

    errors = devnet.folder.home("node0").errors_file
    errors.unlink(), errors.mkdir()
    assert f"{SHOWN}/node0" in command(f"heal --dir {devnet.path}", status=2).err
    assert SHOWN in devnet.overview()["events"][-1]["text"]
    assert "Stopped" in run("down")


@pytest.mark.parametrize("how", ["sim", "compare --seeds 1 --policies paper"])
def test_a_scenario_and_its_report_may_have_such_names(command, tmp_path, how):
    (tmp_path / f"{CAFE}.toml").write_text("heights = 1\nnodes = 1")
    assert f"{SHOWN}/report.html" in command(f"{how} {CAFE}.toml --out {CAFE}").out
    assert SHOWN in (tmp_path / CAFE / "report.html").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "init --set options.a={}",
        "init --hosts {}",
        "up --timeout {}=1s",
        "sim paper --set {}=1",
        "compare paper --sweep options.a={}",
        "compose --set alpha={}",
        "fault {} crash",
        "partition node0 {}",
        "heal {}",
        "status --url {}",
        "score 1 --encoding {}",
    ],
)
def test_any_other_argument_must_be_text(refusal, tmp_path, line):
    error = refusal(line.format(CAFE))
    assert SHOWN in error
    assert "is not UTF-8" in error
    assert not list(tmp_path.iterdir())
