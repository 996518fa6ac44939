"""An install that its user cannot write to.

Permissions do not bind root, so a file stands wherever a cache folder would have to be made.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = (
    "import wdsopt.cli.main as cli; print(cli.__file__); import wdsopt;"
    "print(len(wdsopt.example_network('two-loop').links), 'links')"
)


@pytest.fixture
def site(tmp_path):
    package = tmp_path / "site" / "wdsopt"
    shutil.copytree(ROOT / "wdsopt", package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "networks", package / "networks")
    for module in list(package.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    return package.parent


@pytest.mark.parametrize("has_home", [True, False])
def test_kernels_are_cached_in_the_users_home_or_not_at_all(site, tmp_path, has_home):
    home, before = tmp_path / "home", set(site.rglob("*"))
    home.mkdir() if has_home else home.touch()
    environment = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", SCRIPT]
    output = subprocess.check_output(command, cwd=site, env=environment, text=True)
    assert output.startswith(str(site))
    assert "8 links" in output
    assert set(site.rglob("*")) == before
    assert any(home.rglob("*.nbi")) == has_home
