"""The generator of noise, against its published value and the normal distribution."""

import numpy as np
from scipy import stats

from kernels.noise import normals


def test_the_first_draws_come_from_the_known_answer_of_philox():
    # Philox4x32-10 with a counter and a key of zeros.
    uniform = (np.array([0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]) + 0.5) / 2**32
    pairs = np.sqrt(-2 * np.log(uniform[::2])) * np.exp(2j * np.pi * uniform[1::2])
    np.testing.assert_allclose(normals(0, 0, 0, range(1))[:, 0], pairs.view(float), atol=1e-9)


def test_draws_are_normal_and_independent():
    keys = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    draws = np.concatenate([normals(*key, range(20_000)) for key in keys])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    with_neighbours = np.concatenate([draws[:, 1:], draws[:, :-1]])
    for rows in with_neighbours, with_neighbours**2:
        assert np.abs(np.corrcoef(rows) - np.eye(len(rows))).max() < 4.5 / np.sqrt(20_000)


def test_a_draw_does_not_depend_on_the_replicates_beside_it():
    np.testing.assert_array_equal(normals(7, 1, 2, range(45, 50)), normals(7, 1, 2, range(100))[:, 45:50])
