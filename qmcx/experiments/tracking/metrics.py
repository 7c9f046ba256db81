"""A run's metrics: its final figures, and its convergence curve."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qmcx.engine.result import Checkpoint, Result
from qmcx.experiments.results.record import Record
from qmcx.experiments.tracking import keys

# The logarithms are there to be read in the UI's table, which shows every digit.
_LOG_DECIMALS = 3


class Reading(NamedTuple):
    """A metric's value after `step` evaluations."""

    key: str
    value: float
    step: int


def metrics(record: Record) -> Iterator[Reading]:
    """Every reading of a run. An unknown value is left out."""
    result = record.result
    final = _finite(keys.keyed(_final_figures(record)))
    for point in result.curve:
        if point.evaluations < result.evaluations:
            for key, value in _finite(_estimate(point, result.reference)).items():
                # MLflow shows a metric's last value, which must not be an earlier estimate's.
                if key in final:
                    yield Reading(key, value, point.evaluations)
    for key, value in final.items():
        yield Reading(key, value, result.evaluations)


def _final_figures(record: Record) -> Iterator[tuple[str, float | None]]:
    result = record.result
    yield from _estimate(result, result.reference).items()
    yield "seconds", result.seconds
    yield "evaluations", result.evaluations
    yield "error", result.error
    yield "bias", result.bias
    yield from record.named_bounds().items()
    yield "reliable", record.reliable
    if result.stderr is not None:
        yield "log10_stderr", round(_log10(result.stderr, result.price), _LOG_DECIMALS)
    yield "efficiency", record.efficiency
    if (error := record.trusted_error) is not None and result.seconds > 0:
        yield "inefficiency", error * error * result.seconds
        log10_efficiency = -2 * _log10(error, result.price) - math.log10(result.seconds)
        yield "log10_efficiency", round(log10_efficiency, _LOG_DECIMALS)
    for name, value, stderr, reliable in record.greeks():
        yield name, value
        yield f"{name}.stderr", stderr
        yield f"{name}.reliable", reliable
    for stage, seconds in result.timings.items():
        yield f"seconds.{stage}", seconds
    for name, value in result.figures.items():
        yield f"figures.{name}", value


def _log10(error: float, price: float) -> float:
    """An exact result is as good as a float can be, so its error is that of the last digit.

    MLflow would sort a missing value last, and would store -inf as a huge finite number.
    """
    return math.log10(error or math.ulp(price or 1.0))


def _estimate(point: Result | Checkpoint, reference: float | None) -> dict[str, float | None]:
    abs_error = None if reference is None else abs(point.price - reference)
    return {"price": point.price, "stderr": point.stderr, "abs_error": abs_error}


def _finite(values: Mapping[str, float | None]) -> dict[str, float]:
    return {
        key: float(value)
        for key, value in values.items()
        if isinstance(value, int | float) and math.isfinite(value)
    }
