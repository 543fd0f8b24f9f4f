import os

import pytest
from absent import skip_if_caused_by_absence, stand_in_for_absent
from hypothesis import HealthCheck, settings

from discgof._core import kernels

os.environ["MPLBACKEND"] = "Agg"
stand_in_for_absent()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("DISCGOF_EXAMPLES", 100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except ImportError as error:
        skip_if_caused_by_absence(error)
        raise


@pytest.fixture(params=kernels.paths())
def simd(request):
    """Runs a test on each instruction path of this machine."""
    kernels.use(request.param)
    yield request.param
    kernels.use(None)
