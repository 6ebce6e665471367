import os
from tempfile import TemporaryDirectory

from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.pop("VLBISCHED_DATA", None)
CACHE = TemporaryDirectory()
os.environ["VLBISCHED_CACHE"] = CACHE.name
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
