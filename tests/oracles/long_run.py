"""A classification by patience: follow the orbit for a long time, and look at what it does.

It uses none of the engine's ideas (no Newton, no multipliers, no early stop), and gives up where
it is not sure. `window` must be several times the slowest time scale, the longest dive included.
"""

import itertools

import numpy as np
from scipy.integrate import simpson

from tests.oracles.fate import Fate
from tests.oracles.system import FLOOR, GaveUp

REPEAT = 1e-7
"""States this close, relative to their size, are the same."""
LONGEST_PERIOD = 64
"""In beats, or a quarter of the window if that is more."""
SAMPLES = 2048
STRETCHES = 256
CHAOS = 200
"""The e-folds by which neighbours must part in one window."""


def long_run(system, window, doublings=5, tallies=(), start=None, efolds=CHAOS):
    """The fate of the system's start, or None.

    `tallies` name the states that only add up what others do. More `efolds` measure chaos more precisely.
    """
    t, earlier = 0.0, None
    state = system.start if start is None else start
    counts = np.isin(system.names, tallies)
    try:
        for span in window * 2.0 ** np.array([0, *range(doublings + 1)]):
            count = max(round(span / system.beat), 2 * LONGEST_PERIOD + 2) if system.beat else SAMPLES
            interval = system.beat or span / count
            rows = system.sample(t, state, interval, count)
            t, state = t + count * interval, rows[-1]
            if np.isnan(state).any():
                return None
            if np.abs(system.stocks(state)).max() > 1e90:
                return Fate("unbounded")
            if earlier is not None and (fate := _judge(system, t, interval, earlier, rows, counts)):
                if fate.attractor == "quasiperiodic" and _drive_is_idle(system, state, fate):
                    return _without_the_drive(system, state, fate, window)
                if fate.attractor != "chaos" or fate.values["lyapunov"] * count * interval >= efolds:
                    return fate
            earlier = rows
    except (GaveUp, ArithmeticError):
        pass
    return None


def _drive_is_idle(system, state, fate):
    """Pulses or seasons that do nothing to the survivors leave a free cycle that looks like a torus."""
    if system.is_map or system.signed or not system.beat:
        return False
    alive, beats = np.isin(system.names, fate.survivors), 8
    ends = [each.sample(0, state, system.beat, beats)[-1] for each in (system, system.undriven())]
    return np.allclose(*(np.array(system.stocks(end))[alive] for end in ends), rtol=1e-6, atol=0)


def _without_the_drive(system, state, fate, window):
    lost = np.where(system.logs, -1e9, 0)
    start = np.where(np.isin(system.names, fate.survivors), state[: system.size], lost)
    return long_run(system.undriven(), window, start=start)


def _heights(system, rows):
    """The logarithm of the size of each state."""
    states = rows[:, : system.size]
    return np.where(system.logs, states, np.log(np.abs(states) + 1e-300))


def _survivors(system, earlier, rows):
    """Who is alive, and by how many e-folds each state's peak has fallen since the earlier window."""
    *_, third, last = (_heights(system, quarter).max(axis=0) for quarter in np.array_split(rows, 4))
    peaks = np.maximum(third, last)
    fall = _heights(system, earlier).max(axis=0) - peaks
    gone = ((fall > 25) & (last <= third)) | (peaks < -600)
    if not system.is_map:
        # A state that is fed by a lost one comes to rest near the floor, and not below it.
        gone |= (peaks < FLOOR + 30) & (fall > -5)
        # A linear state ends within the integrator's absolute error of 0.
        gone |= ~np.array(system.logs) & (rows[len(rows) // 2 :, : system.size].max(axis=0) < 1e-9)
    return np.full(system.size, True) if system.signed else ~gone, fall


def _judge(system, t, interval, earlier, rows, counts):
    alive, fall = _survivors(system, earlier, rows)
    late = rows[len(rows) // 2 :]
    if not system.signed and np.any(_heights(system, late).max(axis=0)[alive] < FLOOR):
        return None  # rare, but not yet lost
    gains = [np.ptp(half[:, : system.size], axis=0) for half in np.array_split(rows, 2)]
    if (growing := counts & (gains[1] > REPEAT * rows[-1, : system.size])).any():
        # A gain that keeps its pace is for ever only if the other states have settled.
        steady = np.all(gains[1][growing] > 0.8 * gains[0][growing]) and np.all(fall[alive] < 0.5)
        return (
            Fate("unbounded") if steady and _judge_alive(system, t, interval, rows, alive & ~counts) else None
        )
    return _judge_alive(system, t, interval, rows, alive, np.all(np.abs(fall[alive]) < 0.5))


def _judge_alive(system, t, interval, rows, alive, level=True):
    if not alive.any():
        return _fate(system, "extinction", alive, {})
    scale = np.where(system.logs, 1.0, np.abs(rows[:, : system.size]).max(axis=0) + system.signed * 1e-3)

    def apart(states, other):
        return np.abs((states - other)[..., : system.size][..., alive] / scale[alive]).max(axis=-1)

    late = rows[len(rows) // 2 :]
    if not system.beat and apart(late, rows[-1]).max() < REPEAT:
        catch = (late[-1] - late[0])[2 * system.size :] / (interval * (len(late) - 1))
        at_rest = dict.fromkeys(("mean", "min", "max"), system.stocks(rows[-1])) | {"yield": catch}
        return _fate(system, "equilibrium", alive, at_rest)
    swings = [np.ptp(half[:, : system.size], axis=0)[alive] for half in np.array_split(rows, 2)]
    sustained = np.allclose(*swings, rtol=0.5, atol=REPEAT * scale[alive])
    if system.beat:
        pieces = _lap_of_beats(system, t, rows, apart)
    else:
        pieces = sustained and _lap_of_crossings(system, t, interval, rows, alive, apart)
    if pieces:
        return _periodic(system, pieces, alive)
    room_for_a_torus = system.beat or system.trigger or alive.sum() > 2
    if room_for_a_torus and sustained and level:
        return _aperiodic(system, t, interval, rows, alive, scale)
    return None


def _lap_of_beats(system, t, rows, apart):
    """What `_measure` finds on each smooth piece of one least period."""
    gaps = apart(rows[-2::-1][: max(LONGEST_PERIOD, len(rows) // 4)], rows[-1])
    k = int(np.argmax(gaps < 1e3 * REPEAT)) + 1
    if gaps[k - 1] > REPEAT or apart(rows[-1], rows[-1 - k * (len(rows) // (2 * k))]) > 10 * REPEAT:
        return None
    if system.is_map:
        steps = [(t - j, rows[-1 - j, : system.size]) for j in range(k, 0, -1)]
        return [(1, x, x, system.sample(now, x, 1, 1)[-1, system.size :]) for now, x in steps]
    pieces, state = [], rows[-1]
    for start, stop, pulse in k * system.legs:
        system.hold_time(start, stop)
        piece, state = _measure(system, start, stop, state, pulse)
        pieces.append(piece)
    return pieces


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
            return [
                _measure(system, start, stop, before, bool(system.trigger))[0]
                for (start, before), stop in zip(crossings, ends, strict=True)
            ]
        crossings.append((t, state))
    return None


def _periodic(system, pieces, alive):
    durations, lows, highs, totals = zip(*pieces, strict=True)
    period, least, greatest = sum(durations), np.min(lows, axis=0), np.max(highs, axis=0)
    mean, catch = np.sum(totals, axis=0).reshape(2, -1) / period
    statistics = {"mean": mean, "min": least, "max": greatest, "yield": catch}
    if np.all((greatest - least <= 10 * REPEAT * (np.abs(greatest) + system.signed * 1e-3))[alive]):
        return _fate(system, "equilibrium", alive, statistics)
    return _fate(system, "limit_cycle", alive, statistics, period=float(period))


def _measure(system, start, stop, state, pulse):
    """A smooth piece's duration, least and greatest stocks, and totals of stocks and catches; and its end."""
    n = system.size
    piece = system.piece(start, np.concatenate([state[:n], np.zeros(2 * n)]), stop)
    times = np.interp(np.arange(64 * len(piece.t) - 63) / 64, np.arange(len(piece.t)), piece.t)
    stocks = piece.sol(times)[:n]
    stocks[system.logs] = np.exp(stocks[system.logs])
    end = system.pulsed(stop, piece.y[:, -1]) if pulse else piece.y[:, -1]
    totals = np.concatenate([simpson(stocks, x=times), end[2 * n :]])  # running totals have an absolute error
    return (stop - start, stocks.min(axis=1), stocks.max(axis=1), totals), end


def _aperiodic(system, t, interval, rows, alive, scale):
    rates = np.diff(rows[:, system.size :], axis=0) / interval
    halves = [_smooth_mean(half) for half in np.array_split(rates, 2)]
    spread = np.abs(rates).max(axis=0) + 1e-300
    drift = (np.abs(halves[0] - halves[1]) / spread)[np.tile(alive, 2)].max()
    swings = [np.ptp(half[:, : system.size], axis=0)[alive] for half in np.array_split(rows, 2)]
    sustained = np.allclose(*swings, rtol=3e-3, atol=0) and (swings[1] / scale[alive]).max() > 1e-3
    regular = sustained and drift < 1e-6
    stretching = _stretching(system, t, interval, rows, alive, scale)
    first_eighth = [*itertools.islice(stretching, len(rows) // 8)]
    if not regular and sum(first_eighth) < CHAOS / 12:
        return None  # spares the rest of a run that is too short to show chaos
    growth = np.array([*first_eighth, *stretching])
    if growth.sum() > CHAOS and min(half.sum() for half in np.array_split(growth, 2)) > CHAOS / 4:
        mean, catch = rates.mean(axis=0).reshape(2, -1)
        exponent = float(growth.mean() / interval)
        return _fate(system, "chaos", alive, {"mean": mean, "yield": catch}, rows, lyapunov=exponent)
    if regular and abs(_smooth_mean(growth)) * len(growth) < 0.5:
        mean, catch = _smooth_mean(rates).reshape(2, -1)
        return _fate(system, "quasiperiodic", alive, {"mean": mean, "yield": catch}, rows)
    return None


def _smooth_mean(series):
    """Under a bump-shaped weight, whose error falls fast on any regular motion."""
    place = (np.arange(len(series)) + 0.5) / len(series)
    return np.average(series, axis=0, weights=np.exp(-1 / (place * (1 - place))))


def _stretching(system, t, interval, rows, alive, scale):
    """The logarithm of how much a close neighbour of the orbit is drawn away in each stretch of it."""
    n = system.size
    gap, stride = (1e-9, 8) if system.is_map else (1e-6, 1 if system.beat else SAMPLES // STRETCHES)
    offset = np.linspace(1, 2, n) * alive
    offset /= np.linalg.norm(offset)
    for i in range(0, len(rows) - stride, stride):
        now = t - (len(rows) - 1 - i) * interval
        other = system.sample(now, rows[i, :n] + gap * offset * scale, interval, stride)[-1, :n]
        # Without a beat the rows come from one long run, whose error a restart does not share.
        own = (rows[i + stride] if system.beat else system.sample(now, rows[i], interval, stride)[-1])[:n]
        offset = np.divide(other - own, gap * scale, out=np.zeros(n), where=alive)
        length = np.linalg.norm(offset) + 1e-300
        yield from [np.log(length) / stride] * stride
        offset /= length


def _fate(system, attractor, alive, statistics, rows=None, **values):
    if rows is not None and system.signed:
        # Samples miss the extremes, and without them a mean near 0 has nothing to be judged against.
        clear_of_zero = np.abs(statistics["mean"]) > np.std(rows[:, : system.size], axis=0)
        statistics = {"mean": np.where(clear_of_zero, statistics["mean"], np.nan)}
    if "yield" in statistics:  # a fleet that has died out leaves a trace in the totals
        catch = statistics["yield"]
        statistics["yield"] = np.where(np.abs(catch) < 1e-11 * np.abs(statistics["mean"]), 0, catch)
    for statistic, column in (statistics or {"mean": alive, "yield": alive}).items():
        for name, value, lives in zip(system.names, column, alive, strict=True):
            if not np.isnan(value):
                values[f"{name}_{statistic}"] = float(value) if lives else 0.0
    survivors = [name for name, lives in zip(system.names, alive, strict=True) if lives]
    return Fate(attractor, None if system.signed else survivors, values)
