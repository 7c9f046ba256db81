import itertools
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from qmcx import settings
from qmcx.errors import SettingError
from qmcx.files import read_with_digest
from qmcx.interfaces import Array, Brownian, Dynamics, Market
from qmcx.interfaces.wording import StoredSettings, assets_in_words
from qmcx.models.gbm import GBM

SCHEMA = 1
_MOST_BYTES = 2**27
_REMEDY = "Name a file that qmcx calibrate --out wrote."
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class MarketFile:
    """Geometric Brownian motion on the assets in a `file` that `qmcx calibrate` wrote.

    `digest` is filled in from the file's bytes, so that a rerun notices if they have changed.
    """

    file: str | Path
    digest: str | None = None
    gbm: GBM = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        path, data, digest = read_with_digest("model", self.file, self.digest, _MOST_BYTES, _REMEDY)
        try:
            gbm = _model_in(_document(data))
        except SettingError as error:
            raise SettingError(f"In {self.file}: {error}") from None
        settings.store(self, file=str(path), digest=digest, gbm=gbm)

    def market(self) -> Market:
        return self.gbm.market()

    def bumped(self, **changes: float | tuple[float, ...]) -> GBM:
        return self.gbm.bumped(**changes)

    @staticmethod
    def terms_in_words(terms: StoredSettings, assets: Sequence[str]) -> str:
        subject = f" of {assets_in_words(assets, len(assets))}" if assets else ""
        return f"geometric Brownian motion{subject}, as calibrated in {Path(terms['file']).name}"

    def run_cost(self, brownian: Brownian) -> float:
        return self.gbm.run_cost(brownian)

    def dynamics(self, times: Array) -> Dynamics:
        return self.gbm.dynamics(times)


def _document(data: bytes) -> Any:
    import yaml  # Slow to import.

    # Every scalar stays text, so a ticker such as NO or 0700 keeps its spelling.
    class Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            node.value = _with_commas_rejoined(node.value)
            mapping = super().construct_mapping(node, deep)
            if len(mapping) < len(node.value):
                raise SettingError(f"a key is repeated from line {node.start_mark.line + 1} on.")
            return mapping

    # A code page matters only in an asset's name, and is refused there.
    text = data.decode(json.detect_encoding(data), errors="replace")
    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise SettingError(f"it is not YAML ({reason}). Mend it, or calibrate again.") from None


def _with_commas_rejoined(pairs: list[Any]) -> list[Any]:
    """Between braces, YAML cuts `A: 0,8` into `A: 0` and a key `8` with no value."""
    kept = pairs[:1]
    for key, value in pairs[1:]:
        before = kept[-1][1]
        texts = isinstance(before.value, str) and isinstance(key.value, str)
        if texts and value.value == "" and before.value[-1:].isdigit() and key.value[:1].isdigit():
            touches = key.start_mark.index == before.end_mark.index + 1
            before.value += ("," if touches else ", ") + key.value
        else:
            kept.append((key, value))
    return kept


def _model_in(document: Any) -> GBM:
    schema = _entry(document, "schema")
    if schema not in (str(SCHEMA), f"{SCHEMA}.0"):
        raise SettingError(f"the schema is {schema}, and this qmcx reads {SCHEMA}. Upgrade qmcx.")
    if not isinstance(assets := _entry(document, "assets"), dict):
        raise SettingError(f"assets is not a mapping from names. {_REMEDY}")
    names = list(assets)
    if garbled := [name for name in names if _UNREADABLE in name]:
        raise SettingError(f"the name {garbled[0]} is not in UTF-8. Save the file as UTF-8.")
    per_asset: dict[str, Any] = {
        key: [_number(document, "assets", name, key) for name in names]
        for key in ("spot", "volatility", "dividend")
    }
    correlation = [[_number(document, "correlation", a, b) for b in names] for a in names]
    for (i, a), (j, b) in itertools.combinations(enumerate(names), 2):
        if abs(correlation[i][j] - correlation[j][i]) > 1e-6:
            raise SettingError(
                f"correlation.{a}.{b} is {correlation[i][j]:g}, and correlation.{b}.{a} is "
                f"{correlation[j][i]:g}. Give both the same value."
            )
    return GBM(**per_asset, rate=_number(document, "rate"), correlation=correlation, assets=names)


def _entry(document: Any, *keys: str) -> Any:
    for key in keys:
        if not isinstance(document, dict) or key not in document:
            raise SettingError(f"{'.'.join(keys)} is missing. {_REMEDY}")
        document = document[key]
    return document


def _number(document: Any, *keys: str) -> float:
    """A number as people type it: 0.25, 0,25 or, except for a spot, 25%."""
    written, cell = _entry(document, *keys), ".".join(keys)
    is_spot = keys[0] == "assets" and keys[-1] == "spot"
    text = str(written).strip().replace("\N{MINUS SIGN}", "-")
    in_percent = text.endswith("%") and not is_spot
    if in_percent:
        text = text[:-1].rstrip()
    if is_spot and _THOUSANDS.fullmatch(text):
        raise SettingError(
            f"{cell} is {text}, whose comma may mark decimals or thousands. "
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
        )
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    try:
        value = float(Decimal(text) / 100) if in_percent else float(text)
    except (ArithmeticError, ValueError):
        example = "1234.5" if is_spot else "0.25 or 25%"
        raise SettingError(
            f"{cell} is {settings.shown(written)}. Give a number, such as {example}."
        ) from None
    if keys[0] == "correlation" and abs(value) > 1 + 1e-6:
        raise SettingError(f"{cell} is {written}. Give a number from -1 to 1, or add a % sign.")
    if is_spot:
        return settings.number(cell, value, above=0)
    is_volatility = keys[0] == "assets" and keys[-1] == "volatility"
    return settings.number(cell, value, least=0 if is_volatility else -math.inf)
