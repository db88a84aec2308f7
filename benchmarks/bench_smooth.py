"""Smoothing a random walk, beside statsmodels, whittaker-eilers and pybaselines."""

import warnings

import numpy as np

import mathcore as mc
from benchmarks.harness import Report, Target, measure, peak_gib, ratio
from mathcore.papers.gander.smoothers import reference

ERROR = "Relative error against 80 digits"


def walk(n):
    return np.random.default_rng(0).standard_normal(n).cumsum()


def by_statsmodels(y, gamma):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    return hpfilter(y, gamma)[1]


def by_whittaker_eilers(y, gamma):
    from whittaker_eilers import WhittakerSmoother

    return WhittakerSmoother(lmbda=gamma, order=2, data_length=len(y)).smooth(y)


def by_pybaselines(y, gamma):
    from pybaselines.utils import whittaker_smooth

    return whittaker_smooth(y, lam=gamma, diff_order=2)


PEERS = {
    "statsmodels": by_statsmodels,
    "whittaker_eilers": by_whittaker_eilers,
    "pybaselines": by_pybaselines,
}


def contest(n, gamma):
    y = walk(n)
    truth = reference(y, gamma)

    def error(x):
        return np.linalg.norm(x - truth) / np.linalg.norm(truth)

    timings = [measure("smooth", lambda: mc.smooth(y, gamma=gamma).x, error, runs=15)]
    with warnings.catch_warnings(action="ignore"):
        for name, peer in PEERS.items():
            timings.append(measure(name, lambda f=peer: f(y, gamma), error, needs=name, runs=15))
    return timings


def million():
    ours, statsmodels, eilers, pybaselines = timings = contest(10**6, 1600)
    targets = [
        Target("Speed-up over statsmodels", ratio(statsmodels, ours), at_least=8),
        Target("Speed-up over whittaker-eilers", ratio(eilers, ours), at_least=5),
        Target("Our time over pybaselines'", ratio(ours, pybaselines), at_most=1.2),
    ]
    return Report("Smoothing 10⁶ points, γ = 1600", ERROR, timings, targets)


def heavy():
    timings = contest(20_000, 1e16)
    target = Target("Correct digits", -np.log10(timings[0].accuracy), at_least=8)
    return Report("Smoothing 20,000 points, γ = 10¹⁶", ERROR, timings, [target])


def ten_million():
    small, large = (
        measure(f"smooth, {y.size:,} points", lambda y=y: mc.smooth(y, gamma=1600))
        for y in map(walk, (10**6, 10**7))
    )
    peak, _ = peak_gib("from benchmarks.bench_smooth import *\nmc.smooth(walk(10**7), gamma=1600)")
    targets = [
        Target("Time over that of 10⁶ points", ratio(large, small), at_most=15),
        Target("Peak resident GiB of the whole process", peak, at_most=2),
    ]
    return Report("Smoothing 10⁷ points, γ = 1600", "", [small, large], targets)


CASES = [million, heavy, ten_million]
