"""The leaderboard as a value: its JSON, and its text."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from qmcx.experiments.ranking.measurements import FLOOR
from qmcx.experiments.results.figures import factor, shown
from qmcx.experiments.results.tables import aligned

SCHEMA = 1
HEADINGS = ("place", "entrant", "gain", "95% interval", "rate", "coverage")
LEGEND = (
    "gain: how many times less error² x seconds than plain Monte Carlo, as a geometric mean.",
    "rate: the error falls as points^rate. coverage: how often the 95% interval held the truth.",
    "Errors are against the true prices. Seconds include set-up, but not compiling.",
)


@dataclass(frozen=True)
class Standing:
    """One entrant. If it `skipped` a problem, it has no `place` and no figure over the suite.

    `place` is one more than the number of entrants that are clearly better. `gains` has the gain
    on each problem that it ran. `skipped` holds a `problem` and a `reason` for each of the others.
    """

    name: str
    gain: float | None = None
    gain_interval: tuple[float, float] | None = None
    rate: float | None = None
    coverage: float | None = None
    skipped: list[dict[str, str]] = field(default_factory=list)
    place: int | None = None
    tied_with: list[str] = field(default_factory=list)
    biased: bool = False
    biased_on: list[str] = field(default_factory=list)
    exact_on: list[str] = field(default_factory=list)
    gains: dict[str, float] = field(default_factory=dict)

    def cells(self) -> tuple[str, ...]:
        return (
            f"{self.place}{'=' if self.tied_with else ''}",
            f"{self.name} (biased)" if self.biased else self.name,
            factor(self.gain),
            " to ".join(map(factor, self.gain_interval or ())),
            shown(self.rate, ".2f"),
            shown(self.coverage, ".0%"),
        )

    def reasons(self) -> list[str]:
        """Each reason for skipping once, after the problems that it holds for."""
        problems: dict[str, list[str]] = {}
        for each in self.skipped:
            problems.setdefault(each["reason"], []).append(each["problem"])
        return [f"{', '.join(names)}: {reason}" for reason, names in problems.items()]


@dataclass(frozen=True, repr=False)
class Leaderboard:
    """The `entrants` come best first, then the biased, then those that skipped a problem."""

    suite: str
    problems: list[str]
    entrants: list[Standing]
    notes: list[str]

    @property
    def ranked(self) -> list[Standing]:
        return [each for each in self.entrants if not each.skipped]

    @property
    def apart(self) -> list[Standing]:
        return [each for each in self.entrants if each.skipped]

    def remarks(self) -> list[str]:
        """Who is tied, biased or exact, and which problems are left out."""
        remarks = []
        for index, each in enumerate(self.ranked):
            below = [x.name for x in self.ranked[index:] if x.name in each.tied_with]
            if below:
                remarks.append(f"Tied (=): {each.name} with {', '.join(below)}.")
        remarks += [
            f"{each.name} is biased: it misses the true price of {', '.join(each.biased_on)} "
            "by more than chance allows."
            for each in self.entrants
            if each.biased
        ]
        remarks += [
            f"{each.name} is exact on {len(each.exact_on)} of the problems. "
            f"Its error there counts as {FLOOR:g} of the price."
            for each in self.ranked
            if each.exact_on
        ]
        return remarks + self.notes

    def to_json(self) -> dict[str, Any]:
        """What `qmcx rank output=json` prints."""
        content = dataclasses.asdict(self)
        for each in content["entrants"]:
            each["gain_interval"] = each["gain_interval"] and list(each["gain_interval"])
        return {"schema": SCHEMA, **content}

    def __repr__(self) -> str:
        count = len(self.problems)
        apart = [
            line
            for each in self.apart
            for line in (f"  {each.name}", *(f"    {reason}" for reason in each.reasons()))
        ]
        blocks = [
            [f"Suite {self.suite}: {count} problem{'s' * (count > 1)}"],
            [aligned([HEADINGS, *(each.cells() for each in self.ranked)], numeric=4)],
            LEGEND,
            self.remarks(),
            apart and ["Not ranked, because they could not run every problem:", *apart],
        ]
        return "\n\n".join("\n".join(lines) for lines in blocks if lines)
