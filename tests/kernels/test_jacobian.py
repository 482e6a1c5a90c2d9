import numpy as np
import pytest

from kernels import jacobian, queue
from kernels.compiling import callback
from kernels.lanes import ALIGNMENT, MODEL_FUNCTION, WIDTH, sqrt

RANDOM = np.random.default_rng(2)


def radius_and_growth(matrix, constants, time, out, n):
    out[0] = jacobian.spectral_radius(matrix, n)
    out[1] = 1 / sqrt(jacobian.growth_time_squared(matrix, n, out + 2))


@pytest.fixture(scope="module")
def estimate(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch
    ):  # The cache knows a function by name, and this one may change.
        patch.setenv("SWEEP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        function = callback(radius_and_growth, MODEL_FUNCTION)

    def evaluate(matrices):
        count, n, _ = matrices.shape
        out, unused = np.empty((2, count)), np.zeros((1, count))
        memory = np.zeros((2 * (n + 2) ** 2) * WIDTH + ALIGNMENT)
        queue.apply(function, matrices.reshape(count, -1).T.copy(), unused, unused, n, out, memory)
        return out

    return evaluate


def stiff_matrices(n, count=500):
    """Stable but for, in every other one, the first real mode or pair. Rates span 1e6, and units 1e20."""
    matrices = np.zeros((count, n, n))
    for k, matrix in enumerate(matrices):
        i = 0
        while i < n:
            rate, sign = 10 ** RANDOM.uniform(-6, 0), 1 if i == 0 and k % 2 else -1
            if i + 1 < n and RANDOM.random() < 0.5:
                real = sign * 10 ** RANDOM.uniform(-3, 0)
                matrix[i : i + 2, i : i + 2] = rate * np.array([[real, 1], [-1, real]])
                i += 2
            else:
                matrix[i, i] = sign * rate
                i += 1
    eigenvalues = np.linalg.eigvals(matrices)
    rotation, units = (
        np.linalg.qr(RANDOM.normal(size=(count, n, n)))[0],
        10 ** RANDOM.uniform(-10, 10, (count, n, 1)),
    )
    return units * (rotation @ matrices @ rotation.swapaxes(1, 2)) / units.swapaxes(1, 2), eigenvalues


@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 12])
def test_growing_modes_are_found_and_sized(estimate, n):
    matrices, eigenvalues = stiff_matrices(n)
    radius, growth = estimate(matrices)
    true = np.where(eigenvalues.real > 0, np.abs(eigenvalues), 0).max(axis=1)
    np.testing.assert_array_equal(growth > 0, true > 0)
    assert np.mean(np.abs(np.log(growth[1::2] / true[1::2])) < np.log(5)) > 0.85
    greatest = np.abs(eigenvalues).max(axis=1)
    assert np.all((radius > greatest / 10) & (radius <= greatest * np.sqrt(n) * (1 + 1e-9)))
