"""What the benchmark scripts share. They read the reference data from a folder given on the command line."""

import gzip
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

from catalogs.timescales import tai_minus_utc

# Linux starts a child's peak memory at its parent's, so a small process has to be the parent.
_LAUNCHER = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss)
sys.exit(bool(status))
"""


def on_all_cores(function, items):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, items))


def published(path):
    """Calc/Solve's results by session, from an `.eob` listing: values and sigmas in our keys and units."""
    found = {}
    with gzip.open(path, "rt") as lines:
        for row in (line.split() for line in lines if not line.startswith("#")):
            if "*" in "".join(row):
                continue
            tai, v = float(row[0]), [float(x) for x in row[2:29]]
            leap = float(tai_minus_utc(tai))
            found[row[1].lstrip("$")] = {
                "mjd": tai - leap / 86400,
                "x_pole_mas": (v[0] * 1e3, v[8] * 1e3),
                "y_pole_mas": (v[1] * 1e3, v[9] * 1e3),
                "ut1_utc_ms": ((v[2] + leap) * 1e3, v[10] * 1e3),
                "dx_mas": (v[3], v[11]),
                "dy_mas": (v[4], v[12]),
                "wrms_ps": v[24],
                "used": v[25],
            }
    return found


def show(name, **figures):
    listed = (f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}" for key, value in figures.items())
    print(f"{name}: {', '.join(listed)}", flush=True)


def timed(*arguments):
    """Run one command as a user would. Gives its seconds, and the peak megabytes of its largest process."""
    command = [sys.executable, "-m", "vlbisched", *map(str, arguments)]
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(f"vlbisched {' '.join(map(str, arguments))} failed")
    seconds, kilobytes = map(float, done.stdout.split())
    return seconds, kilobytes / 1024
