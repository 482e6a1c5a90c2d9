"""A classification by patience: follow the orbit for a long time, and look at what it does.

It uses none of the engine's ideas (no Newton, no multipliers, no early stop), and gives up where
it is not sure. `window` must be several times the slowest time scale, the longest dive included.
"""

import numpy as np
from scipy.integrate import simpson

from tests.oracles.fate import Fate

REPEAT = 1e-7
"""States this close, relative to their size, are the same."""
LONGEST_PERIOD = 64
SAMPLES = 2048


def long_run(system, window, doublings=5):
    """The fate of the system's start, or None."""
    t, earlier = 0.0, None
    state = system.start
    for span in window * 2.0 ** np.array([0, *range(doublings + 1)]):
        count = max(round(span / system.beat), 2 * LONGEST_PERIOD + 2) if system.beat else SAMPLES
        interval = system.beat or span / count
        rows = system.sample(t, state, interval, count)
        t, state = t + count * interval, rows[-1]
        if not np.all(np.abs(system.stocks(state)) < 1e90):
            return Fate("unbounded")
        if earlier is not None and (fate := _judge(system, t, interval, earlier, rows)):
            return fate
        earlier = rows
    return None


def _heights(system, rows):
    """The logarithm of the size of each state."""
    states = rows[:, : system.size]
    return np.where(system.logs, states, np.log(np.abs(states) + 1e-300))


def _judge(system, t, interval, earlier, rows):
    peaks = _heights(system, rows[len(rows) // 2 :]).max(axis=0)
    fall = _heights(system, earlier).max(axis=0) - peaks
    gone = (fall > 25) | (peaks < -600)
    if not system.is_map:  # a linear state ends within the integrator's absolute error of 0
        gone |= ~np.array(system.logs) & (rows[len(rows) // 2 :, : system.size].max(axis=0) < 1e-9)
    alive = np.full(system.size, True) if system.signed else ~gone
    if not alive.any():
        return _fate(system, "extinction", alive, {})
    scale = np.where(system.logs, 1.0, np.abs(rows[:, : system.size]).max(axis=0) + system.signed * 1e-3)

    def apart(states, other):
        return np.abs((states - other)[..., : system.size][..., alive] / scale[alive]).max(axis=-1)

    if not system.beat and apart(rows[len(rows) // 2 :], rows[-1]).max() < REPEAT:
        stocks = system.stocks(rows[-1])
        at_rest = dict.fromkeys(("mean", "min", "max"), stocks) | {"yield": system.harvest(t, *stocks)}
        return _fate(system, "equilibrium", alive, at_rest)
    if system.beat:
        laps = _lap_of_beats(system, t, rows, apart)
    else:
        laps = _lap_of_crossings(system, t, interval, rows, alive, apart)
    if laps:
        return _periodic(system, laps, alive)
    if np.all(np.abs(fall[alive]) < 0.5) and np.all(np.abs(peaks[alive]) < 200):
        return _aperiodic(system, t, interval, rows, alive, scale)
    return None


def _lap_of_beats(system, t, rows, apart):
    """The (start, end, state) of each piece of one least period."""
    for k in range(1, LONGEST_PERIOD + 1):
        if apart(rows[-1], rows[-1 - k]) < REPEAT:
            halfway = rows[-1 - k * (len(rows) // (2 * k))]
            shorter = any(apart(rows[-1], rows[-1 - j]) < 1e3 * REPEAT for j in range(1, k))
            if shorter or apart(rows[-1], halfway) > 10 * REPEAT:
                return None
            return [(t - j * system.beat, t - (j - 1) * system.beat, rows[-1 - j]) for j in range(k, 0, -1)]
    return None


def _lap_of_crossings(system, t, interval, rows, alive, apart):
    late = rows[len(rows) // 2 :, : system.size]
    pivot = np.argmax(np.where(alive, np.ptp(late, axis=0), -1))
    level = (late[:, pivot].min() + late[:, pivot].max()) / 2
    swing = min(apart(late, late[-1]).max(), 1.0)
    section = system.at_trigger if system.trigger else lambda _, state: state[pivot] - level
    end, state, crossings = t + interval * len(rows), rows[-1], []
    while len(crossings) <= 16 and (piece := system.piece(t, state, end, section)).status == 1:
        t, state = piece.t[-1], system.pulsed(piece.t[-1], piece.y[:, -1])
        gaps = [apart(state, before) / swing for _, before in crossings]
        if gaps and gaps[0] < REPEAT and min(gaps[1:], default=1) > 1e3 * REPEAT:
            ends = [time for time, _ in crossings[1:]] + [t]
            return [(start, stop, before) for (start, before), stop in zip(crossings, ends, strict=True)]
        crossings.append((t, state))
    return None


def _periodic(system, pieces, alive):
    measured = [_measure(system, *piece) for piece in pieces]
    period = pieces[-1][1] - pieces[0][0]
    least = np.min([low for low, _, _ in measured], axis=0)
    greatest = np.max([high for _, high, _ in measured], axis=0)
    mean, catch = np.sum([totals for _, _, totals in measured], axis=0).reshape(2, -1) / period
    statistics = {"mean": mean, "min": least, "max": greatest, "yield": catch}
    if np.all((greatest - least <= 10 * REPEAT * (np.abs(greatest) + system.signed * 1e-3))[alive]):
        return _fate(system, "equilibrium", alive, statistics)
    return _fate(system, "limit_cycle", alive, statistics, period=float(period))


def _measure(system, start, stop, state):
    """The least and greatest stocks, and the totals of stocks and catches, over one smooth piece."""
    n = system.size
    if system.is_map:
        return state[:n], state[:n], system.sample(start, state, 1, 1)[-1, n:]
    piece = system.piece(start, np.concatenate([state[:n], np.zeros(2 * n)]), stop)
    times = np.interp(np.arange(64 * len(piece.t) - 63) / 64, np.arange(len(piece.t)), piece.t)
    stocks = piece.sol(times)[:n]
    stocks[system.logs] = np.exp(stocks[system.logs])
    totals = system.pulsed(stop, piece.y[:, -1])[n:]
    totals[:n] = simpson(stocks, x=times)  # the running totals have only an absolute error control
    return stocks.min(axis=1), stocks.max(axis=1), totals


def _aperiodic(system, t, interval, rows, alive, scale):
    rates = np.diff(rows[:, system.size :], axis=0) / interval
    halves = [_smooth_mean(half) for half in np.array_split(rates, 2)]
    spread = np.abs(rates).max(axis=0) + 1e-300
    drift = (np.abs(halves[0] - halves[1]) / spread)[np.tile(alive, 2)].max()
    growth = _stretching(system, t, interval, rows, alive, scale)
    if growth.sum() > 200 and min(half.sum() for half in np.array_split(growth, 2)) > 50:
        mean, catch = rates.mean(axis=0).reshape(2, -1)
        exponent = float(growth.mean() / interval)
        return _fate(system, "chaos", alive, {"mean": mean, "yield": catch}, rows, lyapunov=exponent)
    swings = [np.ptp(half[:, : system.size], axis=0)[alive] for half in np.array_split(rows, 2)]
    sustained = np.allclose(*swings, rtol=3e-3, atol=0) and (swings[1] / scale[alive]).max() > 1e-3
    room_for_a_torus = system.beat or system.trigger or alive.sum() > 2
    if room_for_a_torus and sustained and drift < 1e-6 and abs(_smooth_mean(growth)) * len(growth) < 0.5:
        mean, catch = _smooth_mean(rates).reshape(2, -1)
        return _fate(system, "quasiperiodic", alive, {"mean": mean, "yield": catch}, rows)
    return None


def _smooth_mean(series):
    """Under a bump-shaped weight, whose error falls fast on any regular motion."""
    place = (np.arange(len(series)) + 0.5) / len(series)
    return np.average(series, axis=0, weights=np.exp(-1 / (place * (1 - place))))


def _stretching(system, t, interval, rows, alive, scale):
    """The logarithm of how much a close neighbour of the orbit is drawn away in each stretch of it."""
    n, gap = system.size, 1e-6
    stride = 1 if system.is_map else max(len(rows) // SAMPLES, 1)
    offset = np.linspace(1, 2, n) * alive
    offset /= np.linalg.norm(offset)
    growth = []
    for i in range(0, len(rows) - stride, stride):
        now = t - (len(rows) - 1 - i) * interval
        other = system.sample(now, rows[i, :n] + gap * offset * scale, interval, stride)[-1, :n]
        # Without a beat the rows come from one long run, whose error a restart does not share.
        own = (rows[i + stride] if system.beat else system.sample(now, rows[i], interval, stride)[-1])[:n]
        offset = np.divide(other - own, gap * scale, out=np.zeros(n), where=alive)
        length = np.linalg.norm(offset) + 1e-300
        growth += [np.log(length) / stride] * stride
        offset /= length
    return np.array(growth)


def _fate(system, attractor, alive, statistics, rows=None, **values):
    if rows is not None and system.signed:
        # Samples miss the extremes, and without them a mean near 0 has nothing to be judged against.
        clear_of_zero = np.abs(statistics["mean"]) > np.std(rows[:, : system.size], axis=0)
        statistics = {"mean": np.where(clear_of_zero, statistics["mean"], np.nan)}
    for statistic, column in (statistics or {"mean": alive, "yield": alive}).items():
        for name, value, lives in zip(system.names, column, alive, strict=True):
            if not np.isnan(value):
                values[f"{name}_{statistic}"] = float(value) if lives else 0.0
    survivors = [name for name, lives in zip(system.names, alive, strict=True) if lives]
    return Fate(attractor, None if system.signed else survivors, values)
