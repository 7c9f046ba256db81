from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qmcx import settings
from qmcx.errors import SettingError, suggestion
from qmcx.interfaces import (
    Array,
    Brownian,
    Conditioning,
    Control,
    Controls,
    Draws,
    Integrand,
    Leader,
    Pilot,
    RaceTerms,
    Valuation,
    add_figure,
)

_VARIATES = ("spot", "forward", "geometric")
_PILOT_POINTS = 1024
# Fitting k coefficients on n points adds about k / n to the variance.
_PILOT_POINTS_PER_CONTROL = 16
# The fit grows as the cube of the number of controls.
_MOST_SPOTS = 512
# A spread this small, relative to the values that it came from, is rounding.
_ROUNDING = 1e-11
_EXACT_MATCH = 1e-9
# The fit takes each known mean to be wrong by this share of its control's size.
_DISTRUST = 1e-9


@dataclass(frozen=True)
class ControlVariates:
    """Subtract quantities whose means are known, in the amounts that leave the least variance.

    `variates` picks from `spot` (each asset's last price) and those that the payoff offers:
    `forward` (its own average), `geometric` (the option on the geometric average),
    `geometric_forward` and `forward_square`.
    By default all that apply are used. The amounts are fitted on an
    independent pilot, so the estimate has no bias.
    """

    variates: Sequence[str] | None = None

    order: ClassVar[int] = 60
    race_order: ClassVar[int] = 30

    def __post_init__(self) -> None:
        if self.variates is None:
            return
        names = tuple(self.variates) if settings.is_list(self.variates) else (self.variates,)
        if not names or not all(isinstance(name, str) for name in names):
            raise SettingError(
                f"reducer.control.variates is {settings.shown(self.variates)}. "
                f"Give one or more of: {', '.join(_VARIATES)}."
            )
        settings.store(self, variates=names)

    def revise(self, valuation: Valuation) -> Valuation:
        """Have the controls worked out on the same paths as the payoff."""
        offered = _offered(valuation)
        known = dict.fromkeys([*_VARIATES, "geometric_forward", "forward_square", *offered])
        wanted = dict.fromkeys(self.variates or [*_VARIATES, *offered])
        for name in wanted:
            if name not in known:
                raise SettingError(
                    f"reducer.control.variates holds {name!r}. {suggestion(name, known)}"
                )
        # Of the default controls, only the lack of all is news.
        lacking = [
            name for name in wanted if name not in offered and (self.variates or not offered)
        ]
        notes = tuple(
            f"The control {name} does not apply to this model and payoff, so it was dropped."
            for name in lacking
        )
        controls = tuple(offered[name] for name in wanted if name in offered)
        # Another reducer's controls stay last, where it looks for them.
        controls += valuation.controls
        return replace(valuation, controls=controls, notes=valuation.notes + notes)

    def reduce(self, integrand: Integrand, pilot: Pilot) -> Integrand:
        count = len(integrand.control_means)
        if not count:
            return integrand
        sample = pilot.sample(integrand, max(_PILOT_POINTS, _PILOT_POINTS_PER_CONTROL * count))
        scale = abs(sample[-count:]).max(axis=1)
        varies = sample[-count:].std(axis=1) > _ROUNDING * scale
        amounts = np.zeros((len(sample) - count, count))
        # The price is worked out apart from any Greeks, so that they cannot change its last bits.
        groups = [slice(0, 1), slice(1, len(amounts))] if integrand.greeks else [slice(0, 1)]
        for group in groups:
            amounts[group, varies] = _regress(sample[group], sample[-count:][varies], scale[varies])
        means = np.array(integrand.control_means)[:, None]
        _report(integrand.valuation.controls, amounts[0])

        def evaluate(draws: Draws) -> Array:
            rows = integrand.evaluate(draws)
            gaps = rows[-count:] - means
            return np.vstack([rows[group] - amounts[group] @ gaps for group in groups])

        notes = integrand.notes
        if not varies.all():
            notes += (
                f"{count - varies.sum()} of {count} controls were constant, so were dropped.",
            )
        # Deep in the money, the controls match the payoff on all but paths too rare to be drawn.
        spread, left = sample[0].std(), (sample[0] - amounts[0] @ sample[-count:]).std()
        offer = integrand.valuation.contract.offers(Controls)
        matched = left < _EXACT_MATCH * spread and not (offer and offer.linear)
        rare_value = float(spread) if matched else 0.0
        return replace(
            integrand,
            evaluate=evaluate,
            control_means=(),
            rare_value=rare_value,
            magnitude=integrand.magnitude + float(abs(amounts[0]) @ abs(means[:, 0])),
            notes=notes,
        )

    def race_terms(self, leader: Leader) -> RaceTerms:
        return RaceTerms(helps_on_kinks=False)

    def run_cost(self, brownian: Brownian) -> float:
        return 15 + 1.2 * brownian.dimension


def _report(controls: Sequence[Control], amounts: Array) -> None:
    """A figure for each control of one row. Another reducer may have used up the last ones."""
    row = 0
    for control in controls:
        if len(control.means) == 1 and row < len(amounts):
            add_figure(f"control.{control.name}", float(amounts[row]))
        row += len(control.means)


def _offered(valuation: Valuation) -> dict[str, Control]:
    dynamics, contract, slopes = valuation.dynamics, valuation.contract, valuation.slopes
    if valuation.direction and valuation.direction.complete:
        return {}
    controls: list[Control] = []
    if slopes is None and (plain := contract.offers(Controls)):
        controls += plain.offer(dynamics)
    conditioning = contract.offers(Conditioning)
    if slopes is not None and conditioning and conditioning.controls:
        controls += conditioning.controls(dynamics, slopes)
    if dynamics.forwards is not None and len(valuation.market.spot) <= _MOST_SPOTS:
        # Beside a direction, the prices lack the variance that it carries.
        means = dynamics.forwards[-1] * (1 if slopes is None else np.exp(-(slopes[-1] ** 2) / 2))
        controls.append(Control("spot", lambda paths: paths.prices[-1], means))
    return {control.name: control for control in controls}


def _regress(targets: Array, controls: Array, sizes: Array) -> Array:
    """The amounts (targets, controls) that minimize variance + Σ (amount × size × distrust)².

    Without that ridge, a nearly constant control gets a huge amount, which turns the last digits
    of its known mean into a bias. Controls that repeat each other share their amounts.
    """
    count, points = controls.shape
    spread = controls.std(axis=1)
    standard = (controls - controls.mean(axis=1, keepdims=True)) / spread[:, None]
    ridge = np.diag(np.sqrt(points) * _DISTRUST * sizes / spread)
    centred = targets - targets.mean(axis=1, keepdims=True)
    wanted = np.vstack([centred.T, np.zeros((count, len(targets)))])
    return np.linalg.lstsq(np.vstack([standard.T, ridge]), wanted, rcond=1e-9)[0].T / spread
