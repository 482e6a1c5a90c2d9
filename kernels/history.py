"""The recent past of a state, as further states: what turns a delay equation into an ordinary one.

In a flow the history y(c) = x(t - c lag) obeys the transport equation ∂y/∂t = -(∂y/∂c)/lag on 0 ≤ c ≤ 1.
It is collocated at Radau points (a pseudospectral method). From x to the last node, the *tap*, that gives
the Padé approximant of exp(-s lag) of order 2N - 1, which is stable. N nodes follow frequencies up to about
N/lag, and damp those far above. In a map the history is a shift register, and exact.

A model's own code sees only the taps, and leaves what drives each history in its tap's row of `out`. The
numbers of nodes are read from the constants, so one compiled model serves them all.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from kernels.compiling import inlined
from kernels.lanes import Lanes, Rows, any_lane, lanes, read_lane, where
from kernels.layout import ABSENT, LINEAR, LOG, Floats

NODE_COUNTS = (4, 6, 9, 14, 21, 32, 48)
"""Each is half as many again as the last, which cuts the error of a smooth history by orders of magnitude."""
NODES, FIRST, LAG = range(3)
"""The constants of one history: its number of nodes, the row of the newest, and its lag."""
_UNBOUNDED = 1e100


@cache
def radau_points(count: int) -> Floats:
    """In (0, 1], with 1 among them."""
    roots = np.sort(legendre.legroots([0] * (count - 1) + [-1, 1]).real)
    return np.append((1 + roots[:-1]) / 2, 1.0)


def _transport_matrix(count: int) -> Floats:
    """Minus the differentiation matrix, by the barycentric formula, for a polynomial that is 0 at c = 0."""
    points = np.append(0.0, radau_points(count))
    gaps = points[:, None] - points + np.eye(count + 1)
    products = gaps.prod(axis=1)
    slopes = products[:, None] / (products * gaps)
    return np.asarray(np.diag(slopes.sum(axis=1)) - slopes)[1:, 1:]


_MATRICES = np.concatenate([_transport_matrix(count).ravel() for count in NODE_COUNTS])
_STARTS = np.array([sum(less**2 for less in NODE_COUNTS if less < n) for n in range(NODE_COUNTS[-1] + 1)])


@inlined
def whole(constants: Rows, row: int) -> int:
    """A number of rows, which is the same in all lanes."""
    return int(read_lane(constants, row, 0))


@inlined
def _speed(history: Rows) -> Lanes:
    """A lag of 0 is not read, and any speed will do for it."""
    return 1 / where(history[LAG] > 0, history[LAG], 1.0)


@inlined
def _slope(state: Rows, nodes: int, first: int, tap: int, node: int, now: Lanes) -> Lanes:
    """At one node, of the polynomial through the history and the value `now`, towards the present."""
    start = _STARTS[nodes] + node * nodes
    total = _MATRICES[start + nodes - 1] * (state[tap] - now)
    for other in range(nodes - 1):
        total += _MATRICES[start + other] * (state[first + other] - now)
    return total


@inlined
def tap_rate(state: Rows, history: Rows, tap: int, now: Lanes) -> Lanes:
    """Of a history that holds the values themselves."""
    nodes = whole(history, NODES)
    if nodes == 0:
        return lanes(0.0)
    return _speed(history) * _slope(state, nodes, whole(history, FIRST), tap, nodes - 1, now)


@inlined
def transport(state: Rows, history: Rows, out: Rows, tangents: int, stride: int, tap: int, kind: int) -> None:
    """The rates of a history and of its tangents.

    A LOG history holds log(y/x), and is driven by minus the growth rate of x. Any other holds y, driven by x.
    """
    nodes, first, speed = whole(history, NODES), whole(history, FIRST), _speed(history)
    for at in range(0, stride * (1 + tangents), stride):
        now, drift = out[at + tap], lanes(0.0)
        if kind == LOG:  # The growth rate of an absent state may have no value.
            now, drift = drift, where(abs(now) < _UNBOUNDED, now, 0.0)
        out[at + tap] = 0.0
        for node in range(nodes):
            row = first + node if node < nodes - 1 else tap
            out[at + row] = drift + speed * _slope(state + at, nodes, first, tap, node, now)
    for node in range(nodes if kind == LINEAR else 0):
        row = first + node if node < nodes - 1 else tap
        held = (state[row] == 0) & (out[row] < 0)
        if any_lane(held):
            for at in range(0, stride * (1 + tangents), stride):
                out[at + row] = where(held, 0.0, out[at + row])


@inlined
def shift(state: Rows, history: Rows, out: Rows, tangents: int, stride: int, tap: int) -> None:
    """The next history of a map, and its tangents. `out` may be `state`. A lag may be less than the nodes."""
    nodes, first = whole(history, NODES), whole(history, FIRST)
    for at in range(0, stride * (1 + tangents), stride):
        if nodes == 0:
            out[at + tap] = ABSENT if at == 0 else 0.0
        newer = out[at + tap]
        for age in range(1, nodes):
            row = at + first + age - 1
            newer, out[row] = state[row], newer
            out[at + tap] = where(history[LAG] > age + 0.5, newer, out[at + tap])
