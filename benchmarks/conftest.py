import pytest


@pytest.fixture
def timed(request):
    """False under --benchmark-disable, where each case runs once, only to show that it still works."""
    option = request.config.getoption
    return option("benchmark_enable") or not option("benchmark_disable")


@pytest.fixture
def size(timed):
    """`size(full, small)` is `full` in a timed run, and `small` otherwise."""
    return lambda full, small: full if timed else small
