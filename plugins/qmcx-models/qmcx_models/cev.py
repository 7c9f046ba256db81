"""The constant elasticity of variance (Cox, 1975)."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from qmcx import SettingError, settings
from qmcx.interfaces import Array, Brownian, Dynamics, Markov, Payoff, Tiled, refine
from qmcx.payoffs import Digital
from qmcx_models.asset import Exercise, OneAsset
from qmcx_models.bisection import Indices
from qmcx_models.black import chance_in_the_money
from qmcx_models.cev_kernels import next_prices, prices_at_dates, whole_path
from qmcx_models.markov import bridge_over, markov_of, most_steps, steps_to
from qmcx_models.stepping import MAX_STEPS, checked_steps, stepping

_LEAST_DEFAULT_STEPS, _DEFAULT_STEPS_A_YEAR = 32, 16
# Above this, a value was more likely typed in percent than fitted to a market.
_MOST_PLAUSIBLE_VOLATILITY = 3.0
# Beyond this, SciPy's series for the noncentral chi-square does not settle.
_MOST_NONCENTRALITY = 1e9


@dataclass(frozen=True)
class CEV(OneAsset):
    """Constant elasticity of variance: the volatility rises as the price falls.

    dS = (rate − dividend) S dt + volatility × spot^(1 − beta) × S^beta dW, absorbed at 0, for
    `beta` from 0 to 1. So `volatility` is the local volatility at the spot, and stays so when delta
    and gamma move the spot. A path takes at least `steps` steps: by default 32, or 16 a year.
    """

    volatility: float = 0.2
    beta: float = 0.5
    steps: int | None = None

    greek_parameters = ("beta",)

    def __post_init__(self) -> None:
        super().__post_init__()
        settings.store(
            self,
            volatility=settings.number("model.volatility", self.volatility, least=0, most=100),
            beta=settings.number("model.beta", self.beta),
            steps=checked_steps(self.steps),
        )
        if not 0 <= self.beta <= 1:
            reason = (
                "Above 1 the price is no martingale, and its mean falls short of the forward."
                if self.beta > 1
                else "Below 0 the price's own variance has no bound near 0, which the steps need."
            )
            raise SettingError(
                f"model.beta is {self.beta:g}. {reason} Give the power of S in dS, "
                "with 0 <= beta <= 1."
            )

    def dynamics(self, times: Array) -> Dynamics:
        default = max(math.ceil(_DEFAULT_STEPS_A_YEAR * times[-1]), _LEAST_DEFAULT_STEPS)
        return self._on_grid(times, refine(times, self.steps or min(default, MAX_STEPS))[0])

    def _on_grid(self, times: Array, grid: Array) -> Dynamics:
        brownian, market = Brownian.independent(grid), self.market()
        lengths, forwards = brownian.intervals, market.forwards(times)
        scheme = self.beta, lengths, self._clock(grid - lengths, lengths)
        dates = np.searchsorted(grid, times), forwards[:, 0].copy()

        def walk() -> Tiled:
            log_forwards = np.log(market.forwards(np.append(0.0, grid))[:, 0])
            return Tiled(whole_path, *scheme, log_forwards, shape=(2 * len(grid) + 1,))

        plain = Dynamics(
            brownian,
            Tiled(prices_at_dates, *scheme, *dates, shape=(len(times), 1)),
            forwards=forwards,
            certain=not self.volatility,
            discretized=bool(self.volatility),
            notes=self._percent_questions(),
            capabilities=[self._markov(*scheme[1:], *dates)],
        )
        on_grid, elasticity = functools.partial(self._on_grid, times), 2 * (self.beta - 1)
        order = 1 + min(self.beta, 0.5)
        return stepping(plain, times, walk, on_grid, lambda v: elasticity * v, order)

    def _markov(self, lengths: Array, clock: Array, places: Indices, forwards: Array) -> Markov:
        def step_to(date: int) -> Tiled:
            own = steps_to(date, places)
            scheme = self.beta, lengths[own], clock[own], *bridge_over(lengths[own])
            earlier = forwards[date - 1] if date else self.spot
            return Tiled(next_prices, *scheme, earlier, forwards[date], shape=(1,))

        return markov_of([self.spot], step_to, most_steps(places))

    def _clock(self, start: Array | float, length: Array | float) -> Array:
        """How far the clock of price / forward runs in this stretch of time."""
        growth = 2 * (self.beta - 1) * (self.rate - self.dividend)
        mean = np.exp(growth * start) * special.exprel(growth * length)
        return np.asarray(self.volatility**2 * length * mean)

    def run_cost(self, brownian: Brownian) -> float:
        return 5 + 8.0 * brownian.dimension

    def _percent_questions(self) -> tuple[str, ...]:
        if self.volatility <= _MOST_PLAUSIBLE_VOLATILITY:
            return ()
        return (
            f"model.volatility is {self.volatility:g}, the local volatility at the spot, which "
            f"means {self.volatility:.0%}. Was percent meant? "
            f"For {self.volatility:g}%, give {self.volatility / 100:g}.",
        )

    def closed_form(self, payoff: Payoff) -> float | None:
        if isinstance(payoff, Digital) and not payoff.strike:
            return None  # An absorbed price lies on the strike itself.
        return super().closed_form(payoff)

    def exercise(self, sign: int, moneyness: float, maturity: float) -> Exercise | None:
        """By the noncentral chi-square (Schroder, 1989)."""
        clock, power = float(self._clock(0.0, maturity)), 1 - self.beta
        if not (power and clock):
            return Exercise(
                cash=float(chance_in_the_money(sign, moneyness - clock / 2, clock)),
                asset=float(chance_in_the_money(sign, moneyness + clock / 2, clock)),
            )
        log_forward = -2 * math.log(power) - math.log(clock)
        log_strike = log_forward - 2 * power * moneyness
        if max(log_forward, log_strike) > math.log(_MOST_NONCENTRALITY):
            return None
        forward, strike = math.exp(log_forward), math.exp(log_strike)
        cash_above = float(special.chndtr(forward, 1 / power, strike))
        asset_below = float(special.chndtr(strike, 2 + 1 / power, forward))
        if math.isnan(cash_above + asset_below):
            return None
        if sign > 0:
            return Exercise(cash=cash_above, asset=1 - asset_below)
        return Exercise(cash=1 - cash_above, asset=asset_below)
