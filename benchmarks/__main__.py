"""The benchmarks of docs/validation.md, and the manual's pictures. It takes about two hours on two cores.

python -m benchmarks REFERENCE_FOLDER
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

import vlbisched

reference, docs = Path(sys.argv[1]), Path(__file__).parents[1] / "docs"
sessions = sorted(reference.glob("sessions/vgosdb/*.tgz"))
days = [path for path in sessions if np.ptp(vlbisched.read_session(path).span_s) > 12 * 3600]
dense = [reference / "sessions" / "vgosdb" / f"{name}.tgz" for name in ("14MAY06XA", "20DEC22VG")]
ARGUMENTS = {
    "calc": sessions,
    "series": [reference],
    "backtest": [reference],
    "choices": dense,
    "bound": [reference],
    "limits": [reference],
    "one_analysis": [],
    "analysts": days,
    "loading": [reference],
    "subdaily": dense,
    "schedules": [reference],
    "matched_schedules": [],
    "speed": [reference],
    "sizes": [docs / "sizes.png"],
    "methods": [],
    "editing": ["200"],
    "spoiled": [reference],
    "campaign": [reference],
    "learning": [reference],
    "thesis_terms": [],
    "floors": [],
    "maps": ["time", "intensive"],
    "counts": [reference],
    "edits": [reference / "schedules" / "r4721.skd"],
    "builder_keys": [reference / "schedules" / "r4721.skd"],
    "editor_keys": [reference / "sessions" / "vgosdb" / "19JUL24XA.tgz"],
    "terminal": [reference, docs / "builder.svg"],
    "editor_picture": [docs / "editor.svg"],
    "tutorials": [],
    "mutations": [],
    "physics_mutations": [],
    "random_plans": [],
}
failed = []
for name, arguments in ARGUMENTS.items():
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=False).returncode:
        failed.append(name)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
