"""The scripts and the notebook in examples/ run."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.amends.api.scripts import python
from tests.processes import PATIENCE_SECONDS, ROOT

EXAMPLES = ROOT / "examples"

BRITTLE = """\
class Brittle(Backoff):
    def observe(self, block):
        assert block.height < 20, "too high"
"""
FAILING = """\
try:
    amends.simulate({"heights": 30}, policy=Brittle)
except amends.UserCodeError as error:
    print(error)
try:
    with amends.Devnet(1, policy=Brittle, block_interval="10ms") as brittle:
        brittle.wait_until(lambda status: False)
except amends.Failure as error:
    print(error)
"""


def test_the_script_that_compares(tmp_path):
    printed = python(EXAMPLES / "compare_policies.py", "results", cwd=tmp_path)
    assert "node3 was out at heights [[" in printed
    assert "adaptive wasted" in printed
    assert (tmp_path / "results" / "report.html").exists()


@pytest.mark.processes
def test_the_script_that_breaks_a_devnet(tmp_path):
    printed = python(EXAMPLES / "crash_and_recover.py", cwd=tmp_path)
    assert "colour is blue\nnode3 may propose again" in printed


@pytest.mark.processes
def test_the_notebook_in_a_real_kernel(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # so that it finds this Python's kernel
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(EXAMPLES / "own_policy.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells += map(nbformat.v4.new_code_cell, (BRITTLE, FAILING))
    NotebookClient(notebook, timeout=2 * PATIENCE_SECONDS).execute(cwd=tmp_path)

    *cells, brittle, failing = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert {output.output_type for output in outputs} == {"execute_result"}
    run, _, comparison, net, labels = [output.data for output in outputs]
    for shown in (run, comparison):
        assert "__main__:Backoff" in shown["text/plain"]
        assert 'src="data:image/png' in shown["text/html"]
    assert net["text/plain"] == "<Devnet: 4 nodes, __main__:Backoff, running>"
    assert "'node3': 'benched'" in labels["text/plain"]

    lines = "".join(output.text for output in failing.outputs).splitlines()
    assert [line.partition("too high; ")[2] for line in lines] == [
        f"mend it at cell In[{brittle.execution_count}], line 3"
    ] * 2
