import numpy as np
import pytest
from scipy import special

from kernels import maths, queue
from kernels.compiling import callback
from kernels.lanes import ALIGNMENT, MODEL_FUNCTION, WIDTH

NAMES = ["exp", "log", "sin", "cos", "tanh", "exprel", "logrel", "power", "exprel_slope", "logrel_slope"]
RANDOM = np.random.default_rng(1)
SMALL = 10.0 ** RANDOM.uniform(-300, 0, 20_000) * RANDOM.choice([-1, 1], 20_000)


def every_function(state, constants, time, out, tangents):
    x = state[0]
    out[0], out[1], out[2], out[3] = maths.exp(x), maths.log(x), maths.sin(x), maths.cos(x)
    out[4], out[5], out[6] = maths.tanh(x), maths.exprel(x), maths.logrel(x)
    out[7], out[8], out[9] = maths.power(x, state[1]), maths.exprel_slope(x), maths.logrel_slope(x)


@pytest.fixture(scope="module")
def on_lanes(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch
    ):  # The cache knows a function by name, and this one may change.
        patch.setenv("SWEEP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        function = callback(every_function, MODEL_FUNCTION)

    def evaluate(name, x, y=0.0):
        state = np.array(np.broadcast_arrays(x, y), float)
        out, unused = np.empty((len(NAMES), state.shape[1])), np.zeros((1, state.shape[1]))
        queue.apply(function, state, unused, unused, 0, out, np.zeros(16 * WIDTH + ALIGNMENT))
        return out[NAMES.index(name)]

    return evaluate


@pytest.mark.parametrize(
    ("name", "exact", "x", "ulps"),
    [
        ("exp", np.exp, np.r_[RANDOM.uniform(-708, 709.7, 50_000), SMALL], 2),
        ("log", np.log, np.r_[2.0 ** RANDOM.uniform(-1070, 1023.9, 50_000), 1 + SMALL / 2], 3),
        ("sin", np.sin, np.r_[RANDOM.uniform(-1.5, 1.5, 50_000), SMALL], 3),
        ("tanh", np.tanh, np.r_[RANDOM.uniform(-30, 30, 50_000), SMALL], 8),
        ("exprel", special.exprel, np.r_[RANDOM.uniform(-30, 30, 50_000), SMALL], 8),
        ("logrel", lambda x: np.log1p(x) / x, np.r_[RANDOM.uniform(-0.9, 30, 50_000), SMALL / 2], 6),
    ],
)
def test_error_in_units_of_the_last_place(on_lanes, name, exact, x, ulps):
    assert np.max(np.abs(on_lanes(name, x) - exact(x)) / np.spacing(np.abs(exact(x)))) <= ulps


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_waves_stay_exact_over_millions_of_periods(on_lanes, name):
    x = RANDOM.uniform(-1, 1, 50_000) * 10.0 ** RANDOM.uniform(0, 8, 50_000)
    np.testing.assert_allclose(on_lanes(name, x), getattr(np, name)(x), rtol=0, atol=6e-16)


def test_power(on_lanes):
    base, exponent = 10.0 ** RANDOM.uniform(-9, 9, 20_000), RANDOM.uniform(-3, 3, 20_000)
    np.testing.assert_allclose(on_lanes("power", base, exponent), base**exponent, rtol=3e-14)
    edges = on_lanes("power", [0, 0, 0, -2, -2, -2], [0.8, 0, -2, 3, 2, 0.5])
    np.testing.assert_allclose(edges, [0, 1, np.inf, -8, 4, np.nan], rtol=1e-15)


@pytest.mark.parametrize("name", ["exprel", "logrel"])
def test_slopes_match_differences(on_lanes, name):
    x = np.r_[RANDOM.uniform(-0.5, 3, 1000), SMALL[:1000] / 100]
    difference = (on_lanes(name, x + 1e-5) - on_lanes(name, x - 1e-5)) / 2e-5
    np.testing.assert_allclose(on_lanes(f"{name}_slope", x), difference, rtol=1e-8)


def test_the_ends_of_the_range_keep_their_meaning(on_lanes):
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(
        on_lanes("exp", [-inf, -1e300, -800, 0, 709.9, inf, nan]), [0, 0, 0, 1, inf, inf, nan]
    )
    np.testing.assert_array_equal(on_lanes("log", [-1, 0, 1, inf, nan]), [nan, -inf, 0, inf, nan])
    np.testing.assert_array_equal(on_lanes("tanh", [-inf, 0, inf, nan]), [-1, 0, 1, nan])
    np.testing.assert_array_equal(on_lanes("sin", [0, inf, nan]), [0, nan, nan])
