"""Weighted sums of stages, with a method's coefficients compiled in and its zeros left out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from kernels.lanes import INT64, VECTOR, WIDTH, Lanes, lanes_type, load, primitive, rows_type
from kernels.layout import Floats


def combination(weights: Floats) -> Callable[..., Lanes]:
    """Make the function `(s, stages, stride)` that gives Σ_j weights[s, j] stages[j stride]."""

    def weighted_sum(builder: Any, line: Floats, stages: Any, stride: Any) -> Any:
        total = None
        for j in np.flatnonzero(line).tolist():
            stage = load(builder, stages, builder.mul(stride, INT64(j)))
            term = builder.fmul(VECTOR([float(line[j])] * WIDTH), stage)
            total = term if total is None else builder.fadd(total, term)
        return VECTOR(None) if total is None else total

    @primitive(lanes_type, types.int64, rows_type, types.int64)
    def combine(builder: Any, s: Any, stages: Any, stride: Any) -> Any:
        cases, done = [builder.append_basic_block() for _ in weights], builder.append_basic_block()
        switch = builder.switch(s, cases[-1])
        builder.position_at_end(done)
        total = builder.phi(VECTOR)
        for index, (case, line) in enumerate(zip(cases, weights, strict=True)):
            switch.add_case(INT64(index), case)
            builder.position_at_end(case)
            total.add_incoming(weighted_sum(builder, line, stages, stride), case)
            builder.branch(done)
        builder.position_at_end(done)
        return total

    return combine
