"""The charts that the dashboard and the reports share: their data here, their look in static/."""

from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """Plotly's JavaScript ships in its wheel. Its Python half is never imported."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"
