"""The conformance kit: `check(part)` tries a part against its contract."""

from typing import Any

from qmcx import registry
from qmcx.errors import PartError, SettingError
from qmcx.interfaces.parts import REQUIRED_METHODS
from qmcx.testing.paths import check_construction, check_model
from qmcx.testing.points import check_generator, check_normal, check_randomizer
from qmcx.testing.rules import BrokenRule, require
from qmcx.testing.values import check_payoff, check_reducer

__all__ = ["BrokenRule", "check"]


def check(part: Any, *, model: Any = None, payoff: Any = None) -> None:
    """Raise `BrokenRule`, which names the rule, unless the part keeps its kind's contract.

    The kind follows from the part's methods. A payoff or a reducer is tried on `model` and
    `payoff`, where the default ones do not suit it. The trials are seeded, and a sound part fails
    one about once in a million seeds.

    >>> check(registry.create("normal", "moro"))
    """
    checks = {
        "generator": check_generator,
        "randomizer": check_randomizer,
        "normal": check_normal,
        "construction": check_construction,
        "model": check_model,
        "payoff": lambda part: check_payoff(part, model),
        "reducer": lambda part: check_reducer(part, model, payoff),
    }
    kinds = [kind for kind, names in REQUIRED_METHODS.items() if hasattr(part, names[0])]
    if not kinds:
        wanted = ", ".join(f"{names[0]} ({kind})" for kind, names in REQUIRED_METHODS.items())
        raise SettingError(f"{part!r} is no part. Give an instance with one method of: {wanted}.")
    try:
        for kind in kinds:
            checks[kind](registry.resolve(kind, part))  # type: ignore[operator]
        frozen = getattr(getattr(part, "__dataclass_params__", None), "frozen", False)
        require(frozen, "frozen", "It must be a dataclass with frozen=True.")
    except BrokenRule as broken:
        raise BrokenRule(broken.rule, broken.detail, registry.name_of(part)) from None
    except PartError as error:
        raise BrokenRule("runs", str(error), registry.name_of(part)) from error
