import os

import pytest
from absent import stand_in_if_absent
from hypothesis import HealthCheck, settings

from discgof._core import kernels

os.environ["MPLBACKEND"] = "Agg"
stand_in_if_absent("polars")  # it has no wheels for free-threaded Python
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("DISCGOF_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=kernels.paths())
def simd(request):
    """Runs a test on each instruction path of this machine."""
    kernels.use(request.param)
    yield request.param
    kernels.use(None)
