"""From the outcomes of a ranking's jobs to its leaderboard."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import special

from qmcx.errors import SettingError
from qmcx.experiments.ranking.board import Leaderboard, Standing
from qmcx.experiments.ranking.measurements import Measurement, Picks
from qmcx.experiments.ranking.schedule import BASELINE, NOTES_TAG, SCHEDULED, SUITE_TAG
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.results.record import Origin
from qmcx.experiments.sweeping.task import label

_RESAMPLES = 400
# Ratios of times drift by about this much between sittings, which no one sitting can show.
_TIMING_DRIFT = 0.05
# An entrant is biased if its mean error is over so many standard errors on so many problems.
_BIAS_RULES = ((3.5, 3), (6.0, 1))
_UNFINISHED = "Not all of its jobs have finished."

# For each problem, a measurement or the reason that there is none.
Measurements = Mapping[str, Measurement | str]


def leaderboard(outcomes: Sequence[Outcome]) -> Leaderboard:
    """The board of one ranking. The problems are those on which the baseline can be measured."""
    jobs: dict[str, dict[str, list[Outcome]]] = {BASELINE: {}}
    for each in sorted(outcomes, key=lambda each: int(each.origin.varied["seed"])):
        problems = jobs.setdefault(entrant_of(each.origin), {})
        problems.setdefault(str(each.origin.problem), []).append(each)
    most = max(len(runs) for problems in jobs.values() for runs in problems.values())
    baseline = {problem: _measurement(runs, most) for problem, runs in jobs[BASELINE].items()}
    measured = {name: each for name, each in baseline.items() if isinstance(each, Measurement)}
    tags = outcomes[0].origin.tags
    notes = [tags[NOTES_TAG]] if NOTES_TAG in tags else []
    notes += [
        f"{name} is left out. {why}" for name, why in baseline.items() if name not in measured
    ]
    if not measured:
        raise SettingError(" ".join(["There is no problem to rank on.", *notes]))
    standings = [
        _standing(
            name, {each: _measurement(own.get(each, []), most) for each in measured}, measured
        )
        for name, own in jobs.items()
    ]
    return Leaderboard(tags[SUITE_TAG], list(measured), _in_order(standings), notes)


def is_scheduled(origin: Origin) -> bool:
    return SUITE_TAG in origin.tags and all(key in origin.varied for key in SCHEDULED)


def entrant_of(origin: Origin) -> str:
    own = {key: text for key, text in origin.varied.items() if key not in SCHEDULED}
    if label(own) == BASELINE and "method" not in own:  # A part may have the baseline's name.
        return f"{next(iter(own))}={BASELINE}"
    return label(own)


def _measurement(jobs: Sequence[Outcome], expected: int) -> Measurement | str:
    for job in jobs:
        if job.status is not Status.DONE:
            return job.reason
    runs = [(int(job.origin.varied["points"]), job.record.result) for job in jobs if job.record]
    if len(runs) < expected:
        return _UNFINISHED
    full, last = runs[-1]
    if not last.reference:
        return "A ranking needs its true price, which is unknown or 0."
    rounds = [result for points, result in runs if points == full]
    if len(rounds) < 2:
        return _UNFINISHED
    return Measurement(rounds, [result for points, result in runs if points < full], last.reference)


def _standing(
    name: str, measurements: Measurements, baseline: Mapping[str, Measurement]
) -> Standing:
    ran = {problem: each for problem, each in measurements.items() if isinstance(each, Measurement)}
    rounds = min(len(each.rounds) for each in (*ran.values(), *baseline.values()))
    picks = _picks(rounds)
    logs = {key: baseline[key].log_cost(picks) - each.log_cost(picks) for key, each in ran.items()}
    biased_on = _biased_on(ran)
    standing = Standing(
        name,
        skipped=[
            {"problem": k, "reason": why} for k, why in measurements.items() if isinstance(why, str)
        ],
        biased=bool(biased_on),
        biased_on=biased_on,
        exact_on=[problem for problem, each in ran.items() if each.is_exact],
        gains={problem: math.exp(each[0]) for problem, each in logs.items()},
    )
    if standing.skipped:
        return standing
    centre, *resampled = np.mean(list(logs.values()), axis=0)
    variance = np.var(resampled) * rounds / (rounds - 1) + _TIMING_DRIFT**2 * (name != BASELINE)
    reach = special.stdtrit(rounds - 1, 0.975) * math.sqrt(variance)
    rates = [rate for each in ran.values() if (rate := each.rate) is not None]
    return dataclasses.replace(
        standing,
        gain=math.exp(centre),
        gain_interval=(math.exp(centre - reach), math.exp(centre + reach)),
        rate=float(np.mean(rates)) if rates else None,
        coverage=sum(x.covered for x in ran.values()) / sum(len(x.rounds) for x in ran.values()),
    )


def _picks(rounds: int) -> Picks:
    """The rounds as they ran, and then resampled whole, so their errors and times go together."""
    resampled = np.random.default_rng(0).integers(rounds, size=(_RESAMPLES, rounds))
    return np.vstack([np.arange(rounds), resampled])


def _biased_on(measurements: Mapping[str, Measurement]) -> list[str]:
    for score, count in _BIAS_RULES:
        problems = [problem for problem, each in measurements.items() if each.bias_score > score]
        if len(problems) >= count:
            return problems
    return []


def _in_order(standings: Iterable[Standing]) -> list[Standing]:
    ordered = sorted(standings, key=lambda x: (bool(x.skipped), x.biased, -(x.gain or 0)))
    ranked = [each for each in ordered if not each.skipped]
    placed = [
        dataclasses.replace(
            each,
            place=1 + sum(not _are_tied(each, above) for above in ranked[:index]),
            tied_with=[x.name for x in ranked if x is not each and _are_tied(each, x)],
        )
        for index, each in enumerate(ranked)
    ]
    return placed + ordered[len(ranked) :]


def _are_tied(one: Standing, other: Standing) -> bool:
    assert one.gain_interval and other.gain_interval
    lows, highs = zip(one.gain_interval, other.gain_interval, strict=True)
    return one.biased == other.biased and max(lows) <= min(highs)
