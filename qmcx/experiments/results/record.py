"""A stored result: the price, the settings that repeat it, and where it came from."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from qmcx import registry
from qmcx.engine.result import Checkpoint, Entrant, Greek, GreekRow, Result, each_greek, method_name
from qmcx.registry.descriptions import plain

SCHEMA = 1
# That of every run which names none, as those of the first release do not.
USUAL_ESTIMATOR = "student"


@dataclass(frozen=True)
class Origin:
    """The command that a job came from, and what tells the job from the rest of its sweep.

    `varied` holds the swept keys with their values as typed. `label` is the shortest text made
    from them. `experiment`, `name` and `tags` are what the user asked of MLflow.
    """

    sweep: str
    fingerprint: str = ""
    problem: str | None = None
    overrides: list[str] = field(default_factory=list)
    varied: dict[str, str] = field(default_factory=dict)
    label: str = ""
    experiment: str | None = None
    name: str | None = None
    tags: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Origin":
        return cls(**_fields_in(content, cls))


@dataclass(frozen=True)
class Record:
    """The content of a result.json. `settings` holds every resolved key, as a user would type it.

    `sources` holds a fingerprint of the source of each part that is not qmcx's own, under a key
    such as `generator.mine`. `judged` is false if the file does not say whether it is reliable.
    """

    result: Result
    origin: Origin
    id: str
    started: float
    settings: dict[str, Any]
    versions: dict[str, str]
    assets: list[str] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    partial: bool = False
    judged: bool = True

    @property
    def reliable(self) -> bool | None:
        """None if the record does not say, as those of the first release do not."""
        return self.result.reliable if self.judged else None

    @property
    def is_doubted(self) -> bool:
        return self.reliable is False

    @property
    def trusted_stderr(self) -> float | None:
        """The standard error that comparisons may use. A doubted one may be far too small."""
        return None if self.is_doubted else self.result.stderr

    @property
    def gap(self) -> float | None:
        """The high bound less the low one, which is the price: a bound on the price's bias."""
        bounds = self.result.bounds
        return None if bounds is None else bounds[1] - bounds[0]

    @property
    def trusted_error(self) -> float | None:
        """√(stderr² + (bias + gap)²), by which runs are ranked. Else the crudest would win."""
        stderr, bias = self.trusted_stderr, (self.result.bias or 0) + (self.gap or 0)
        return None if stderr is None else math.hypot(stderr, bias)

    @property
    def efficiency(self) -> float | None:
        """1 / (trusted_error² × seconds). With no bias, more random points do not change it."""
        error = self.trusted_error or 0
        cost = error * error * self.result.seconds
        return 1 / cost if cost > 0 else None

    @property
    def method_name(self) -> str:
        return method_name(self.result.method)

    @property
    def estimator(self) -> str:
        return str(self.result.method.get("estimator", USUAL_ESTIMATOR))

    @property
    def problem_name(self) -> str:
        model, payoff = self.settings["model"], self.settings["payoff"]
        return self.origin.problem or f"{model['name']} {payoff['name']}"

    def plain_name(self, kind: str) -> str:
        """The name of its part of this kind, whether or not a plugin had taken that name."""
        names: Mapping[str, Any] = {"estimator": USUAL_ESTIMATOR, **self.result.method}
        return registry.plain_name(names.get(kind) or self.settings[kind]["name"])

    def named_bounds(self) -> dict[str, float | None]:
        """Under the names that they have in a frame, in a CSV file and in MLflow."""
        low, high = self.result.bounds or (None, None)
        return {"bounds.low": low, "bounds.high": high}

    def greeks(self) -> Iterator[GreekRow]:
        rows = each_greek(self.result, self.assets)
        return rows if self.judged else (each._replace(reliable=None) for each in rows)

    def to_json(self) -> dict[str, Any]:
        content = dataclasses.asdict(self)
        result, origin = content.pop("result"), content.pop("origin")
        if not content.pop("judged"):
            for name in ("reliable", "replicate_means", "figures", "race", "bias", "bounds"):
                del result[name]
            for greek in result["greeks"].values():
                del greek["reliable"]
            del origin["label"], origin["name"], origin["tags"], content["sources"]
        return plain({"schema": SCHEMA, **result, **origin, **content})

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Record":
        own = _fields_in(content, cls)
        own["judged"] = "reliable" in content
        return cls(result=_result(content), origin=Origin.from_json(content), **own)


def _result(content: Mapping[str, Any]) -> Result:
    interval = content["interval"]
    fields = _fields_in(content, Result)
    for name in ("price", "seconds", "points", "replicates", "evaluations", "stderr", "error"):
        value, is_optional = content[name], name in ("stderr", "error")
        if not (is_optional if value is None else isinstance(value, int | float)):
            raise TypeError(f"{name} is {value!r}, which is not a number")
    fields.setdefault("reliable", interval is not None)
    fields["interval"] = interval and tuple(interval)
    fields["greeks"] = {
        name: _greek(each, fields["reliable"]) for name, each in content["greeks"].items()
    }
    fields["curve"] = [Checkpoint(**_fields_in(each, Checkpoint)) for each in content["curve"]]
    # Strict JSON holds an infinity as text.
    fields["replicate_means"] = [float(each) for each in content.get("replicate_means", [])]
    fields["figures"] = {name: float(each) for name, each in content.get("figures", {}).items()}
    fields["bias"] = None if content.get("bias") is None else float(content["bias"])
    if (bounds := content.get("bounds")) is not None:
        low, high = bounds
        fields["bounds"] = float(low), float(high)
    fields["race"] = [_entrant(each) for each in content.get("race", [])]
    return Result(**fields)


def _entrant(content: Mapping[str, Any]) -> Entrant:
    fields = _fields_in(content, Entrant)
    fields |= {key: float(fields[key]) for key in ("variance", "cost") if fields[key] is not None}
    return Entrant(**fields)


def _greek(content: Mapping[str, Any], is_price_reliable: bool) -> Greek:
    """One that was stored without a flag of its own takes the price's."""
    value, stderr = content["value"], content["stderr"]
    if isinstance(value, list):
        value, stderr = tuple(value), stderr and tuple(stderr)
    return Greek(value, stderr, content.get("reliable", is_price_reliable))


def _fields_in(content: Mapping[str, Any], cls: type) -> dict[str, Any]:
    names = [each.name for each in dataclasses.fields(cls)]
    return {name: content[name] for name in names if name in content}
