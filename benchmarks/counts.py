"""Our counts of usable and used observations, against the flags that each vgosDB's analyst stored.

python -m benchmarks.counts REFERENCE_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import vlbisched
from benchmarks.common import show
from solver.formats.archive import open_archive
from solver.formats.wrapper import open_wrapper
from solver.problem import prepare

_USED, _REJECTED = 0, 1  # of `DelayFlag`; a larger one marks what cannot be used


def main(reference):
    for path in sorted((reference / "sessions" / "vgosdb").glob("*.tgz")):
        session = vlbisched.read_session(path)
        problem = prepare(session)
        flags = open_wrapper(open_archive(path)).read("observation", "Edit")["delayflag"].ravel()
        flags = np.broadcast_to(flags, len(session))
        show(
            session.name,
            usable=str(problem.usable.sum()),
            analysts_usable=str(np.sum(flags <= _REJECTED)),
            usable_only_for_us=str(np.sum(problem.usable & (flags > _REJECTED))),
            used=str(problem.used(session.edits).sum()),
            analysts_used=str(np.sum(flags == _USED)),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
