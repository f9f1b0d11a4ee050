"""The tests that are installed with Brian2 pass when the fast engine runs their networks."""

import os
import re
import subprocess
import sys
from pathlib import Path

import brian2
import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("marks", "fewest"), [("not long", 300), ("long", 2)], ids=["short", "lengthy"]
)
def test_brians_tests_that_run_a_network(tmp_path, marks, fewest):
    package, here = Path(brian2.__file__).parent, Path(__file__).parent
    options = ["-p", "through_netsim", "-p", "no:cacheprovider", "--tb=short", "--show-capture=no"]
    places = ["-c", package / "tests" / "pytest.ini", "--confcutdir", package, package / "tests"]
    paths = os.pathsep.join(map(str, (here, here.parents[1])))
    done = subprocess.run(
        [
            sys.executable,
            "-B",
            "-m",
            "pytest",
            "-q",
            "-W",
            "ignore",
            "-m",
            marks,
            *options,
            *places,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-8000:]
    assert int(re.findall(r"(\d+) passed", done.stdout)[-1]) >= fewest
