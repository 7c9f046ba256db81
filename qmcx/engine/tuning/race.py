"""Each candidate in turn changes one thing in the leader, and takes the lead if it wins clearly.

Trials run on points of their own, and are scored by variance × stated cost. No clock enters, so a
seed always gives the same winner. The parts race first, and the estimators once there are steps.
"""

import contextlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Generic, Protocol, Self, TypeVar

from qmcx import registry
from qmcx.engine.method import METHOD_KINDS
from qmcx.engine.result import Entrant
from qmcx.engine.tuning.choice import Choice
from qmcx.errors import IncompatibleError, QmcxError, SettingError
from qmcx.interfaces import HasRaceOrder
from qmcx.interfaces.capabilities import has

_DEFAULT_ORDER = 50


class Contender(Protocol):
    """A choice in a race. It runs its trial only when something first needs it."""

    choice: Choice

    @property
    def is_exact(self) -> bool: ...

    def margin_for(self, kind: str, part: Any, leader: Self) -> float | None:
        """The factor by which this contender with that part must win, or None not to try it."""

    def changed(self, kind: str, part: Any) -> Self: ...

    def beats(self, leader: Self, margin: float) -> bool | None:
        """Run both trials and compare them. None if it cannot be tried."""

    def entrant(self, outcome: str) -> Entrant: ...


_Contender = TypeVar("_Contender", bound=Contender)


class Race(Generic[_Contender]):
    def __init__(self, first: _Contender) -> None:
        self._first = self.leader = first
        self._tried: list[_Contender] = []
        self._dropped: list[tuple[str, str]] = []

    def run(self, kinds: Collection[str]) -> Choice:
        """The winner's choice, after the candidates of these kinds have had their turns."""
        for kind, part in candidates(kinds, self._dropped):
            if self.leader.is_exact:
                break
            try:
                self._enter(kind, part)
            except QmcxError as error:
                _require_sound(self.leader)  # The fault may be in the user's own parts.
                self._dropped.append((registry.name_of(part), str(error)))
        choice, ran = self.leader.choice, dict.fromkeys([*self._tried, self.leader])
        entrants = [each.entrant("won" if each is self.leader else "lost") for each in ran]
        entrants += [Entrant(name, "dropped") for name, _ in self._dropped]
        notes = [f"The candidate {n} dropped out of the race. {why}" for n, why in self._dropped]
        return replace(
            choice, entrants=choice.entrants + entrants, race_notes=choice.race_notes + notes
        )

    def _enter(self, kind: str, part: Any) -> None:
        """A part that does not fit the leader's other parts may still beat them by itself."""
        for base in dict.fromkeys([self.leader, self._first]):
            with contextlib.suppress(IncompatibleError):
                self._challenge(base, kind, part)
                return

    def _challenge(self, base: _Contender, kind: str, part: Any) -> None:
        margin = base.margin_for(kind, part, self.leader)
        if margin is None:
            return
        challenger = base.changed(kind, part)
        if margin == 0 and base is self.leader:
            _require_sound(challenger)
            self.leader = challenger
            return
        self._tried.append(self.leader)
        wins = challenger.beats(self.leader, margin or 1.0)
        if wins is not None:
            self._tried.append(challenger)
        if wins:
            self.leader = challenger


def _require_sound(contender: Contender) -> None:
    """Run its trial, which raises if one of its parts is faulty or does not fit."""
    contender.entrant("won")


def candidates(kinds: Collection[str], dropped: list[tuple[str, str]]) -> list[tuple[str, Any]]:
    """Each kind and part in its turn. One that cannot be made joins `dropped`, with the cause."""
    parts: dict[tuple[int, str, str], Any] = {}
    for each in registry.catalogue().candidates:
        # A candidate of an unknown kind is reported by the race of the parts alone.
        is_reported = each.kind not in METHOD_KINDS and "estimator" not in kinds
        if each.kind not in kinds and not is_reported:
            continue
        try:
            if each.kind not in METHOD_KINDS:
                known = ", ".join(METHOD_KINDS)
                raise SettingError(f"Its kind is {each.kind!r}, and those that race are: {known}.")
            part = registry.entrant(each)
            order = int(part.race_order) if has(part, HasRaceOrder) else _DEFAULT_ORDER
        except Exception as error:
            dropped.append((each.name, f"It is entered by {each.package}. {error}"))
        else:
            parts[order, each.kind, registry.name_of(part)] = part
    return [(kind, parts[order, kind, name]) for order, kind, name in sorted(parts)]
