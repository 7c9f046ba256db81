"""Each Greek with an error that allows for the paths which inform it, or with a cause for doubt."""

import itertools
import math
from typing import NamedTuple

from qmcx.differentiators.finite_differences import GreekEstimate
from qmcx.engine.estimating.assessment import Assessment
from qmcx.engine.estimating.doubts import Doubts
from qmcx.engine.estimating.tails import Tail
from qmcx.engine.result import Greek
from qmcx.engine.running.accumulator import TermTotals
from qmcx.interfaces.outputs import PRICE

# A Greek has no interval. It is taken to be good to so many standard errors.
_ERRORS_CLAIMED = 4
# Greeks are doubted if the bias of the time steps is over this share of the price, and over so many
# of the price's half-widths. A smaller one is mostly the noise in its own measurement.
_TELLING_BIAS_SHARE, _CLEAR_BIAS = 0.05, 3


class _Judged(NamedTuple):
    """One asset's Greek. `note` is about its doubt, or about an error that was raised."""

    value: float
    stderr: float | None
    reliable: bool
    note: str | None = None


def judged_greeks(
    found: Assessment, doubts: Doubts, is_price_reliable: bool, bias: float
) -> tuple[dict[str, Greek], list[str]]:
    """The Greeks, and their notes. A doubt about the price, or its large `bias`, holds for all."""
    differentiator = found.snapshot.terms[0].plan.assembly.differentiator
    estimates = differentiator.read(found.others) if differentiator else []
    bias_doubt = _large_bias(found, bias) if differentiator and is_price_reliable else None
    greeks, notes = {}, [bias_doubt] if bias_doubt else []
    is_sound = is_price_reliable and not bias_doubt
    for name, of_assets in itertools.groupby(estimates, lambda each: each.greek):
        judged = [_judged(each, found, doubts) for each in of_assets]
        reliable = is_sound and all(each.reliable for each in judged)
        greeks[name] = Greek.of([(each.value, each.stderr) for each in judged], reliable)
        doubted_first = sorted(judged, key=lambda each: each.reliable)
        notes += [each.note for each in doubted_first if each.note and is_sound][:1]
    return greeks, notes


def _large_bias(found: Assessment, bias: float) -> str | None:
    least = _CLEAR_BIAS * (found.half_width or 0.0), _TELLING_BIAS_SHARE * abs(found.price.value)
    if bias <= max(least):
        return None
    return (
        "The time steps' bias may be a large part of the price, and the Greeks' errors leave it "
        "out. Give more steps."
    )


def _judged(greek: GreekEstimate, found: Assessment, doubts: Doubts) -> _Judged:
    name, value, spread = greek.greek, greek.value, greek.stderr
    if spread is None:
        note = f"The price is certain, but {name} may not be. Use several randomized replicates."
        return _Judged(value, None, False, note if found.certain else None)
    terms = found.snapshot.terms
    hidden = (
        Tail(each, greek.output).hidden_error(_event(greek, terms[0], each)) for each in terms
    )
    stderr = math.hypot(spread, *hidden)
    has_few_paths = stderr > 2 * spread
    doubt = doubts.few_rare_events(found, greek.rare_events, f"between the bumps of {name}")
    if not doubt:
        effect, doubt = doubts.of_tails(found, greek.output, name, _ERRORS_CLAIMED * stderr)
        stderr += effect / _ERRORS_CLAIMED
    note = (
        f"Few paths inform {name}, so its stderr allows for a few that the run did not meet. "
        "More points make it smaller."
    )
    return _Judged(value, stderr, not doubt, doubt or (note if has_few_paths else None))


def _event(greek: GreekEstimate, main: TermTotals, term: TermTotals) -> float:
    """What one path would add to the Greek, if the payoff's jump or kink lay between its bumps."""
    if main.plan.integrand.certain:
        return 0.0
    paying_share = max(main.paid, 1) / main.evaluations  # Paths that pay nothing have no kink.
    across_kink = greek.kink / paying_share
    if not greek.jump_weight:
        return across_kink
    jump = term.plan.integrand.jump
    if not 0 < jump < math.inf:  # Its size is not stated, so the price's largest value stands in.
        jump = float(Tail(main, PRICE).distances[0])
    return max(jump * greek.jump_weight, across_kink)
