"""Each candidate in turn changes one thing in the leader, and takes the lead if it wins clearly.

Trials run on points of their own, and are scored by variance × stated cost. No clock enters, so
the same seed always picks the same stack.
"""

import contextlib
import math
from collections.abc import Collection
from typing import Any, NamedTuple

from qmcx import registry
from qmcx.engine.budget import Stream
from qmcx.engine.guard import Guard
from qmcx.engine.result import Entrant
from qmcx.engine.spec import METHOD_KINDS, Spec
from qmcx.engine.tuning.parts_race import REPLICATES, Stack
from qmcx.errors import IncompatibleError, QmcxError, SettingError
from qmcx.interfaces import ChoosesRaces, HasRaceOrder, RaceTerms
from qmcx.interfaces.capabilities import has
from qmcx.interfaces.remarks import Remarks

_DEFAULT_ORDER = 50
# A challenger's trial and pilots cost about two of the leader's trials, and it wins half the time.
_RUN_IN_TRIALS = 6


class Choice(NamedTuple):
    spec: Spec
    entrants: list[Entrant]
    notes: list[str]


def choose(spec: Spec, free: Collection[str]) -> Choice:
    """The spec with the best parts of the `free` kinds, and its first points if those are free."""
    with Remarks():  # What a part says of a trial is not about the run.
        race = _Race(_first_stack(spec, free))
        for kind, part in race.candidates(free):
            if race.leader.is_exact:
                break
            race.enter(kind, part)
        chosen = race.leader.with_first_round() if "points" in free else race.leader.spec
        return Choice(chosen, race.entrants(), race.notes)


def without_trials(spec: Spec) -> Spec:
    """The spec with the reducers that lead wherever they fit."""
    stack = Stack(spec)
    for kind, part in _Race(stack).candidates(["reducer"]):
        with contextlib.suppress(QmcxError):
            terms = _terms(kind, part, stack)
            if terms and terms.margin == 0 and (changed := stack.changed(kind, part)).valuation:
                stack = changed
    return stack.spec


def _first_stack(spec: Spec, free: Collection[str]) -> Stack:
    first = Stack(spec)
    if "generator" in free:
        # A normal transform may need a spare row.
        dimension = first.valuation.dynamics.brownian.dimension + first.valuation.uniforms + 1
        try:
            spec.generator.source(dimension, Stream.RACE.rng(spec.seed))
        except IncompatibleError:
            return first.changed("generator", registry.generator_of_any_dimension())
    return first


class _Race:
    def __init__(self, first: Stack) -> None:
        self._first = self.leader = first
        self._tried: list[Stack] = []
        self._dropped: list[tuple[str, str]] = []
        self.notes: list[str] = []

    def candidates(self, free: Collection[str]) -> list[tuple[str, Any]]:
        """The kind and the part of each that can be made, in their order."""
        parts: dict[tuple[int, str, str], Any] = {}
        for each in registry.catalogue().candidates:
            # Estimators race once the steps are chosen.
            if each.kind in (*METHOD_KINDS, "estimator") and each.kind not in free:
                continue
            try:
                part = _made(each)
                order = int(part.race_order) if has(part, HasRaceOrder) else _DEFAULT_ORDER
            except Exception as error:
                self._drop(each.name, f"It is entered by {each.package}. {error}")
            else:
                parts[order, each.kind, registry.name_of(part)] = part
        return [(kind, parts[order, kind, name]) for order, kind, name in sorted(parts)]

    def enter(self, kind: str, part: Any) -> None:
        """A part that does not fit the leader's other parts may still beat them by itself."""
        try:
            for base in [self.leader] if self.leader is self._first else [self.leader, self._first]:
                try:
                    return self._challenge(base, kind, part)
                except IncompatibleError:
                    continue
        except QmcxError as error:
            self._raise_any_fault_of_the_leader()
            self._drop(registry.name_of(part), str(error))

    def _challenge(self, base: Stack, kind: str, part: Any) -> None:
        terms = _terms(kind, part, base)
        if terms is None:
            return
        if terms.margin >= 1 and not self._would_repay_a_trial():
            return
        challenger = base.changed(kind, part)
        if terms.margin == 0 and base is self.leader:
            _ = challenger.is_exact or challenger.trial  # Either raises for a faulty part.
            self.leader = challenger
        elif self._wins(challenger, kind, part, terms.margin or 1.0):
            self.leader = challenger

    def _would_repay_a_trial(self) -> bool:
        """Whether the leader's run to the tolerance would be long enough to gain from one."""
        needed, trial = self.leader.points_needed, self.leader.trial
        if needed is None or trial is None:
            return True
        return needed * self.leader.spec.replicates > _RUN_IN_TRIALS * REPLICATES * trial.points

    def _wins(self, challenger: Stack, kind: str, part: Any, margin: float) -> bool:
        leading = self.leader.trial
        if not any(each is self.leader for each in self._tried):
            self._tried.append(self.leader)
        plan = challenger.trial_plan
        if plan is None or (kind == "reducer" and part not in plan.reducers):
            return False
        if kind != "reducer" and not plan.has_points_for(challenger.spec):
            return False
        trial = challenger.trial
        assert trial is not None
        if leading and trial.contradicts(leading):
            raise Guard(kind, part).fault(
                f"gave {trial.mean:.6g} in its trial, against {leading.mean:.6g} without it, so "
                "it is biased. Check it with qmcx.testing."
            )
        self._tried.append(challenger)
        if leading is None:
            return trial.score < math.inf
        challenger.trial = trial.judged_after(leading)
        return margin * challenger.trial.score < leading.score

    def _raise_any_fault_of_the_leader(self) -> None:
        """A fault of the user's own parts shows in a candidate's turn, and is not its doing."""
        _ = self.leader.trial

    def _drop(self, name: str, reason: str) -> None:
        self._dropped.append((name, "dropped"))
        self.notes.append(f"The candidate {name} dropped out of the race. {reason}")

    def entrants(self) -> list[Entrant]:
        stacks = list(self._tried)
        if all(stack is not self.leader for stack in stacks):
            stacks.append(self.leader)
        entrants = []
        for stack in stacks:
            trial = None if stack.is_exact else stack.trial
            variance, cost = (trial.variance, trial.cost) if trial else (None, None)
            outcome = "won" if stack is self.leader else "lost"
            entrants.append(Entrant(stack.name, outcome, variance, cost))
        return entrants + [Entrant(*each) for each in self._dropped]


def _made(candidate: registry.Candidate) -> Any:
    if candidate.kind not in METHOD_KINDS:
        kinds = ", ".join([*METHOD_KINDS, "estimator"])
        raise SettingError(f"Its kind is {candidate.kind!r}, and those that race are: {kinds}.")
    return registry.entrant(candidate)


def _terms(kind: str, part: Any, leader: Stack) -> RaceTerms | None:
    if not has(part, ChoosesRaces):
        return RaceTerms()
    with Guard(kind, part) as guard:
        terms = part.race_terms(leader)
    return None if terms is None else guard.returned(terms, RaceTerms)
