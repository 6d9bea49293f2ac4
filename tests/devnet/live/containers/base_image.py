"""A base image made with no registry: Debian by mmdebstrap, plus the wheels that Amends needs."""

import hashlib
import subprocess
import sys
import tomllib

from tests.processes import ROOT

# NumPy's wheel needs the last, which the usual base image has too.
PACKAGES = "python3-venv,passwd,libstdc++6"


def run(*command, **options):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=1200, **options
    )
    assert result.returncode == 0, f"{command}\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
    return result.stdout.strip()


def base_image(scratch):
    """Kept between runs, for as long as the dependencies stay the same."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    requirements = project["project"]["dependencies"] + project["build-system"]["requires"]
    contents = repr([PACKAGES, *requirements]).encode()
    tag = f"amends-test-base:{hashlib.sha256(contents).hexdigest()[:12]}"
    if run("docker", "images", "--quiet", tag):
        return tag
    run(
        *(sys.executable, "-m", "pip", "download", "--quiet", "--dest", scratch / "wheels"),
        *("--only-binary=:all:", "--python-version=3.11", *requirements),
    )
    run(
        *("mmdebstrap", "--variant=essential", f"--include={PACKAGES}"),
        *("--customize-hook=copy-in wheels /", "bookworm", "root.tar", *_mirror()),
        cwd=scratch,
    )
    # Compiling every library would take longer than all the rest of the build.
    environment = (
        "ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels PIP_NO_COMPILE=0 PATH=/usr/sbin:/usr/bin"
    )
    run("docker", "import", "--change", environment, scratch / "root.tar", tag)
    return tag


def _mirror():
    """The one that this machine uses, if it is Debian's; otherwise mmdebstrap's own."""
    targets = run(
        "apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"
    )
    return [line.split()[1] for line in targets.splitlines() if line.startswith("bookworm ")][:1]
