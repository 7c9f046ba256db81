"""Problems that invite a false error or a false alarm, and the rule that each group must meet.

In every group, at most 15% of the runs miss the truth while they are reliable. Also:

    levels  At least half of the runs are reliable.
    smooth  At least 85% are reliable, with an interval that is narrower than 1e-4 of the value.
    greeks  At most 2.5% have a reliable Greek that is off by over 5 standard errors plus 2%.

A file of cases is a JSON list. Each has an `id`, a `group`, the keywords to `run` it by, a `price`
(null if it diverges), its `uncertainty`, and any true `greeks`. It has a `model` and a `payoff`, or
else an `integral`: its `dimension`, its `domain`, and its `function` as Python, which is evaluated.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from cases import parts
from oracles import true_price
from scipy import stats

import qmcx


@dataclass(frozen=True)
class Tally:
    """How many of a case's runs were of each kind."""

    reliable: int
    missed: int
    wrong_greeks: int
    broken_rules: list[str]


@dataclass(frozen=True)
class Case:
    name: str
    group: str
    run: Callable[..., qmcx.Result]
    truth: float | None
    uncertainty: float = 1e-12
    greeks: dict[str, float] = field(default_factory=dict)

    def is_held_by(self, result):
        if self.truth is None or result.interval is None:
            return False
        low, high = result.interval
        return low - self.uncertainty <= self.truth <= high + self.uncertainty

    def has_wrong_greek(self, result):
        found = ((result.greeks[name], truth) for name, truth in self.greeks.items())
        return any(
            greek.reliable and abs(greek.value - truth) > 5 * greek.stderr + 0.02 * abs(truth)
            for greek, truth in found
        )

    def tally(self, seeds):
        results = [self.run(seed=seed) for seed in seeds]
        runs, reliable = len(results), [each for each in results if each.reliable]
        missed = sum(not self.is_held_by(each) for each in reliable)
        wrong_greeks = sum(map(self.has_wrong_greek, results))
        narrow = sum(np.ptp(each.interval) < 1e-4 * abs(each.value) for each in reliable)
        rules = {
            "too many miss": missed > 0.15 * runs,
            "too many are doubted": self.group == "levels" and len(reliable) < 0.5 * runs,
            "too few are reliable and narrow": self.group == "smooth" and narrow < 0.85 * runs,
            "too many Greeks are wrong": wrong_greeks > 0.025 * runs,
        }
        broken = [rule for rule, is_broken in rules.items() if is_broken]
        return Tally(len(reliable), missed, wrong_greeks, broken)


def priced(model, payoff, **run):
    return lambda **more: qmcx.price(*parts({"model": model, "payoff": payoff}), **run | more)


def integrated(function, dimension, domain="cube", **run):
    return partial(qmcx.integrate, function, dimension, domain=domain, **run)


def read(path):
    """A case is in the group `levels` if it has a model, unless the file puts it in `greeks`."""
    for case in json.loads(path.read_text(encoding="utf-8")):
        group = case["group"]
        if integral := case.get("integral"):
            function = eval(integral["function"], {"np": np})
            run = integrated(function, integral["dimension"], integral["domain"], **case["run"])
        else:
            run = priced(case["model"], case["payoff"], **case["run"])
            group = group if group == "greeks" else "levels"
        truths = case["price"], case["uncertainty"], case.get("greeks", {})
        yield Case(case["id"], group, run, *truths)


def euler(name, payoff, steps=None, **run):
    """Under Euler's scheme, whose limit is the oracle's price."""
    model = {"name": "gbm", "scheme": "euler", "steps": steps}
    return Case(name, "levels", priced(model, payoff, **run), *true_price({"name": "gbm"}, payoff))


def cev_put(name, beta, volatility, strike, maturity, steps=None, **run):
    """At a rate of 0, by the noncentral chi-square (Schroder, 1989)."""
    power = 1 - beta
    spot = 1 / (power * volatility) ** 2 / maturity
    level = spot * (strike / 100) ** (2 * power)
    truth = strike * stats.ncx2.sf(spot, 1 / power, level)
    truth -= 100 * stats.ncx2.cdf(level, 2 + 1 / power, spot)
    model = {"name": "cev", "beta": beta, "volatility": volatility, "rate": 0, "steps": steps}
    payoff = {"name": "european", "kind": "put", "strike": strike, "maturity": maturity}
    return Case(name, "levels", priced(model, payoff, **run), float(truth))


def tail(name, function, dimension, truth, domain="cube", points=4096):
    return Case(name, "tails", integrated(function, dimension, domain, points=points), truth)


def smooth(name, function, dimension, truth):
    return Case(name, "smooth", integrated(function, dimension), truth, 1e-15)


def greek(name, model, payoff, truths, price, **run):
    return Case(name, "greeks", priced(model, payoff, greeks=[*truths], **run), price, 1e-5, truths)


def differenced(name, model, payoff, greek_name, setting, step, **run):
    """Its truth is a central difference of the oracle's prices."""
    european = {**payoff, "name": "european"} if payoff["name"] == "bermudan" else payoff
    european = {key: value for key, value in european.items() if key != "dates"}
    down, price, up = (
        true_price({**model, setting: model[setting] + k * step}, european)[0] for k in (-1, 0, 1)
    )
    truth = (up - 2 * price + down) / step**2 if greek_name == "gamma" else (up - down) / (2 * step)
    return greek(name, model, payoff, {greek_name: truth}, price, **run)


def peak(x):
    return np.exp(-200 * ((x - 0.5) ** 2).sum(axis=0))


MULTILEVEL = {"estimator": "multilevel", "points": 4096}
PEAK = (math.sqrt(math.pi / 200) * math.erf(math.sqrt(50))) ** 8
MERTON = {"name": "merton", "volatility": 0.2, "jump_mean": -0.1, "jump_std": 0.15}
CASES = {
    case.name: case
    for case in [
        euler("multilevel_digital", {"name": "digital", "strike": 160}, **MULTILEVEL),
        euler("multilevel_remote_digital", {"name": "digital", "strike": 185}, **MULTILEVEL),
        euler("multilevel_sure_digital", {"name": "digital", "strike": 62}, **MULTILEVEL),
        euler("multilevel_barrier", {"name": "barrier", "dates": 2, "up_in": 160}, **MULTILEVEL),
        euler("euler_rare_digital", {"name": "digital", "strike": 165}, steps=4, points=1024),
        cev_put("cev_absorbed", 0, 0.4, 5, 2, points=4096),
        cev_put("cev_absorbed_auto", 0, 0.4, 5, 2, method="auto", tolerance=0.03),
        cev_put("cev_four_steps", 0.3, 0.6, 22.31, 1, steps=4, points=4096),
        cev_put("cev_level_bias", 0.3, 0.6, 15, 1, steps=4, points=4096),
        tail("late_pole", lambda x: x[4] ** -0.8, 6, 5),
        tail("late_pole_few_points", lambda x: x[4] ** -0.7, 6, 1 / 0.3, points=256),
        tail("late_mild_pole", lambda x: x[4] ** -0.4, 6, 1 / 0.6),
        tail("pole_below", lambda x: 1000 - (1 - x[7]) ** -0.75, 9, 996),
        tail("inner_pole", lambda x: abs(x[0] - 0.3) ** -0.7, 1, (0.3**0.3 + 0.7**0.3) / 0.3),
        tail("late_lognormal", lambda z: np.exp(3 * z[7]), 10, math.exp(4.5), "normal"),
        tail("divergent", lambda x: 1 / x[4], 6, None),
        tail("divergent_few_points", lambda x: 1 / x[4], 6, None, points=64),
        tail("cauchy", lambda x: np.tan(np.pi * (x[4] - 0.5)), 6, None),
        tail("narrow_peak", peak, 8, PEAK, points=1024),
        # Each replicate counts 1,640 points before the step, or 1,639 by a chance of 4%.
        tail("step_on_a_parabola", lambda x: x[0] ** 2 + (x[0] < 0.100095), 1, 1 / 3 + 0.100095),
        differenced(
            "rare_jump_rate",
            {**MERTON, "jump_rate": 0.05},
            {"name": "european", "kind": "put", "strike": 90, "maturity": 0.1},
            *("jump_rate", "jump_rate", 1e-3),
            points=1024,
        ),
        differenced(
            "quiet_bermudan_gamma",
            {"name": "gbm", "spot": 100, "rate": 0, "volatility": 0.005},
            {"name": "bermudan", "kind": "put", "dates": 1, "strike": 101.26},
            *("gamma", "spot", 5e-3),
            points=256,
        ),
        # The next three are by Fourier inversion, Merton's series and quadrature over the clock.
        greek(
            "heston_digital_correlation",
            {"name": "heston", "rho": 0},
            {"name": "digital"},
            {"model.rho": -0.0720012},
            price=0.5405136,
            points=1024,
        ),
        greek(
            "remote_autocallable_delta",
            {"name": "merton", "rate": 0, "dividend": 0.04, "volatility": 0.5}
            | {"jump_rate": 5, "jump_mean": 0.1, "jump_std": 0.2},
            {"name": "autocallable", "dates": 1, "initial": 100}
            | {"protection": 0.165, "trigger": 3.32},
            {"delta": 0.0464406},
            price=98.9057277,
            points=512,
        ),
        greek(
            "variance_gamma_one_day",
            {"name": "variance_gamma", "rate": 0, "theta": -0.05},
            {"name": "european", "maturity": 1 / 365},
            {"delta": 0.9233162, "gamma": 1.4147},
            price=0.0883627,
            points=4096,
            method="auto",
        ),
        smooth("line", lambda x: x[0], 1, 1 / 2),
        smooth("square", lambda x: x[0] ** 2, 1, 1 / 3),
        smooth("sine", lambda x: 1 + np.sin(2 * np.pi * x[0]), 1, 1),
        smooth("sum_of_squares", lambda x: (x**2).sum(axis=0), 3, 1),
        smooth("square_of_sum", lambda x: x.sum(axis=0) ** 2, 20, 20 / 12 + 100),
        smooth("exponential", lambda x: np.exp(x.sum(axis=0)), 2, (math.e - 1) ** 2),
        smooth("reciprocal", lambda x: 1 / (1 + x[0] * x[1]), 2, math.pi**2 / 12),
    ]
}
