"""Most of a short solution's time goes to imports, so it must not load what it does not use."""

import subprocess
import sys

from tests.helpers import ROOT

SLOW = ("scipy.ndimage", "scipy.special", "scipy.sparse.csgraph", "networkx", "numba", "pydantic", "rich")
SCRIPT = f"""
import sys
from vlbisched.cli import app

app(["--version"], standalone_mode=False)
import solver.formats.sessions, vlbisched.api.solve, vlbisched.reports.solution
print([name for name in {SLOW} if name in sys.modules])
"""


def test_what_solve_imports_brings_no_slow_library():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, cwd=ROOT, check=True)
    assert result.stdout.splitlines()[-1] == "[]"
