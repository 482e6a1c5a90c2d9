"""Timing on a noisy machine: contestants take turns on one core, and only ratios within a round count."""

import os
import time
from contextlib import contextmanager

import numpy as np

from kernels.compiling import Entry

MOST_ROUNDS = 9


@contextmanager
def one_core():
    """Threads started inside inherit it. Only Linux can pin; elsewhere the scheduler chooses."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds(call):
    """A call that compiled something is repeated: a job is specialised only once it has run for a while."""
    cache = Entry("").path
    while True:
        compiled, started = set(cache.glob("*")), time.perf_counter()
        call()
        took = time.perf_counter() - started
        if set(cache.glob("*")) == compiled:
            return took


def interleaved(calls, budget):
    """The seconds of each call in each round, for as many rounds as fit in the budget, and at least one."""
    rounds = []
    while not rounds or (len(rounds) < MOST_ROUNDS and np.sum(rounds) * (1 + 1 / len(rounds)) < budget):
        rounds.append([seconds(call) for call in calls])
    return np.transpose(rounds)
