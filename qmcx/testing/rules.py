"""The rules that parts of several kinds share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qmcx.interfaces import Array

# A sound part strays this many standard errors, or gives a p-value this small, about once in 1e8.
DEVIATIONS = 5.7
P_VALUE = 1e-8


class BrokenRule(AssertionError):
    """A part broke its contract. `rule` is the rule's name."""

    def __init__(self, rule: str, detail: str, part: str = "The part") -> None:
        super().__init__(f"{part} breaks the rule '{rule}'. {detail}")
        self.rule, self.detail = rule, detail


def require(holds: Any, rule: str, detail: str) -> None:
    if not holds:
        raise BrokenRule(rule, detail)


def seeded(seed: int = 0) -> np.random.Generator:
    return np.random.default_rng([2718, seed])


def require_array(values: Any, shape: tuple[int, ...]) -> None:
    require(np.shape(values) == shape, "shape", f"It gave {np.shape(values)}, and not {shape}.")
    require(np.isfinite(values).all(), "finite", "It gave NaN or infinity.")


def require_pure(function: Callable[..., Array], shape: tuple[int, ...], *inputs: Array) -> Array:
    """The output of a function of blocks, which must treat each point by itself, and only read."""
    copies = [each.copy() for each in inputs]
    values = np.array(function(*copies))
    untouched = all(map(np.array_equal, copies, inputs))
    require(untouched, "read-only input", "It wrote to its input. Make a new array instead.")
    require_array(values, shape)
    some = function(*(each[..., 3:20].copy() for each in inputs))
    require(
        np.shape(some) == values[..., 3:20].shape and np.allclose(some, values[..., 3:20], 1e-10),
        "pointwise",
        "A point's value changed with its block. Keep no state, and draw no random numbers.",
    )
    return values


def require_mean(samples: Array, expected: Array | float, rule: str, slack: float = 1e-9) -> None:
    """The samples, along their last axis, have the expected means. `slack` is relative."""
    means, expected = np.broadcast_arrays(samples.mean(axis=-1), expected)
    stderrs = samples.std(axis=-1) / np.sqrt(samples.shape[-1])
    excess = abs(means - expected) - DEVIATIONS * stderrs - slack * abs(expected)
    worst = np.argmax(excess)
    require(
        excess.flat[worst] <= 0,
        rule,
        f"A mean is {means.flat[worst]:.6g} ± {np.ravel(stderrs)[worst]:.2g}, "
        f"and should be {expected.flat[worst]:.6g}.",
    )


def require_uncorrelated(rows: Array, rule: str) -> None:
    largest = abs(np.corrcoef(rows) - np.eye(len(rows))).max()
    within = largest < DEVIATIONS / np.sqrt(rows.shape[1])
    require(within, rule, f"Two coordinates have the correlation {largest:.3f}.")
