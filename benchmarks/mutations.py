"""Damaged files of every kind: each must be read, or refused in words, within some seconds.

python -m benchmarks.mutations [COUNT [USED [KIND...]]]

Of each kind, the first USED that are read are also put to use: solved, scheduled or checked.
"""

import signal
import sys
import time
import traceback
from functools import partial

import vlbisched
from benchmarks.common import on_all_cores, show
from tests.mutations import KINDS, damage, sample


def _hung(*_):
    raise RuntimeError("no answer in 20 s")


def tried(count, used, name):
    signal.signal(signal.SIGVTALRM, _hung)
    refused, slowest, faults, began = 0, 0.0, {}, None
    for text, error in damage(name, count, used, seed=1):
        slowest = max(slowest, time.process_time() - began) if began else 0.0
        refused += isinstance(error, vlbisched.VlbiError)
        if error and not isinstance(error, vlbisched.VlbiError):
            own = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename
            ]
            faults.setdefault(f"{own[-1].filename}:{own[-1].lineno}", (error, text))
        began = time.process_time()
        signal.setitimer(signal.ITIMER_VIRTUAL, 20)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    show(name, files=count, refused=refused, tracebacks=len(faults), slowest_s=slowest)
    for place, (error, text) in faults.items():
        changed = [line for line in text.splitlines() if line not in sample(name).splitlines()]
        print(f"    {place}: {error!r:.100} from {changed!r:.250}", flush=True)
    return len(faults)


if __name__ == "__main__":
    count, used = (int(text) for text in [*sys.argv[1:3], *["100000", "300"][len(sys.argv[1:3]) :]])
    sys.exit(bool(sum(on_all_cores(partial(tried, count, used), sys.argv[3:] or KINDS))))
