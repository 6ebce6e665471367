import gc
import os
from tempfile import TemporaryDirectory

from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.pop("VLBISCHED_DATA", None)
os.environ["VLBISCHED_QUIET"] = "1"  # or what a test finds on stderr would depend on the kernels that are cached
CACHE = TemporaryDirectory()
os.environ["VLBISCHED_CACHE"] = CACHE.name
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Numba and Textual make millions of objects, which the collector would otherwise walk over and over.
gc.set_threshold(100_000)

# The first file compiles the scheduler's kernels, in one worker. The other workers meanwhile run the tests that need
# none, and then find the kernels in the cache. Long files come next, so that no worker is left alone with one.
FIRST_PATHS = (
    "tests/vlbisched/scheduling/search/test_scheduling.py",
    "tests/solver/",
    "tests/simulator/",
    "tests/catalogs/",
    "tests/test_installed.py",
    "tests/test_mutations.py",
    "tests/test_docs.py",
    "tests/vlbisched/tui/",
    "tests/vlbisched/api/",
    "tests/vlbisched/cli/",
)


def pytest_collection_modifyitems(items):
    def turn(item):
        return next((i for i, path in enumerate(FIRST_PATHS) if item.nodeid.startswith(path)), len(FIRST_PATHS))

    items.sort(key=turn)
