"""Simulated catches and indices, and a likelihood for them that shares nothing with the engine."""

import numpy as np

SCHAEFER = {
    "kind": "map",
    "parameters": {"r": 0.3, "K": 500, "h": {"value": 0, "min": 0}},
    "initial": {"x": "K"},
    "equations": {"x": "x + r*x*(1 - x/K) - h"},
    "harvest": {"x": "h"},
}
TRUTH = {"r": 0.4, "K": 1000, "msy": 100, "cpue_q": 0.01, "cpue_sigma": 0.1}
CATCHES = np.interp(np.arange(30), [0, 9, 13, 17, 29], [20, 165, 130, 45, 80]).round()
"""They fish the stock down and let it recover, which tells r from K."""


def stocks(r, K, catches=CATCHES):
    found = [K]
    for catch in catches:
        found.append(max(found[-1] * (1 + r * (1 - found[-1] / K)) - catch, 0))
    return np.array(found)


def simulated(seed, catches=CATCHES):
    errors = np.random.default_rng(seed).normal(0, TRUTH["cpue_sigma"], len(catches))
    cpue = TRUTH["cpue_q"] * stocks(TRUTH["r"], TRUTH["K"], catches)[:-1] * np.exp(errors)
    return {"year": 1990 + np.arange(len(catches)), "catch": catches, "cpue": cpue}


def study(data, **changes):
    table = {"data": data, "time": "year", "inputs": {"h": "catch"}, "indices": {"cpue": "x"}}
    table |= {"estimate": {"r": [0.01, 2], "K": [100, 20000]}, "report": {"msy": "r*K/4"}}
    return {"model": SCHAEFER, "fit": table | changes}


def misfit(data, r, K, q=None, sigma=None):
    """The negative log-likelihood, at the best q and sigma unless they are given."""
    biomass = stocks(r, K, data["catch"])[:-1]
    if biomass.min() <= 0:
        return 1e6
    ratios = np.log(data["cpue"] / biomass)
    squares = np.mean((ratios - (np.log(q) if q else ratios.mean())) ** 2)
    variance = sigma**2 if sigma else squares
    return len(ratios) / 2 * (np.log(2 * np.pi * variance) + squares / variance)


def covered(result):
    """Whether each interval holds the truth. An open end is NaN, and excludes nothing."""
    return {
        name: not (value < result[f"{name}_lower"] or value > result[f"{name}_upper"])
        for name, value in TRUTH.items()
    }
