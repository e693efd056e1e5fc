import os

# The test processes already fill the cores, and no test needs a screen.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

import hompack_py  # noqa: F401  (an editable install rebuilds here, before the workers can race to)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(params=["fortran", "python"])
def backend(request):
    return request.param
