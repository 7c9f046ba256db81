"""The laboratory from Python: sweeps, rankings and composed configs."""

import logging
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from qmcx import registry
from qmcx.engine import pricing
from qmcx.engine.result import Result
from qmcx.errors import QmcxError, SettingError
from qmcx.experiments.application import application
from qmcx.experiments.command import Command
from qmcx.experiments.config.composing import resolved
from qmcx.experiments.config.folders import Folders
from qmcx.experiments.config.groups import KEYS, PARTS, unknown_key
from qmcx.experiments.config.job_config import Reader
from qmcx.experiments.config.loader import config_errors
from qmcx.experiments.config.overrides import literal, quoted
from qmcx.experiments.ranking.board import Leaderboard
from qmcx.experiments.ranking.request import ranking
from qmcx.experiments.ranking.scoring import leaderboard
from qmcx.experiments.results.frame import frame
from qmcx.experiments.results.outcome import Outcome, Status
from qmcx.experiments.tracking.logbook import log_outcomes

if TYPE_CHECKING:
    import pandas

_BARE_WORD = re.compile(r"[A-Za-z_][\w+.:-]*", re.ASCII)
_NOT_TEXT = ("true", "false", "null", "inf", "nan")


def run(config: DictConfig | Mapping[str, Any]) -> Result:
    folders = Folders.find()
    with config_errors(folders):
        composed = config if isinstance(config, DictConfig) else OmegaConf.create(dict(config))
        tree = resolved(composed)
    text = OmegaConf.to_yaml(composed)
    for key in tree:
        if key not in KEYS and f"${{{key}" not in text:
            raise unknown_key(key, "The config has the unknown key")
    job = Reader(folders).job_config(tree)
    result = pricing.price(**job.arguments())
    result.notes[:0] = job.notes
    return result


def sweep(words: Iterable[str], axes: Mapping[str, Any]) -> "pandas.DataFrame":
    return frame(_outcomes(_command(words, axes)))


def rank(words: Iterable[str], axes: Mapping[str, Any]) -> Leaderboard:
    return leaderboard(_outcomes(ranking(_command(words, axes))))


def _command(words: Iterable[str], axes: Mapping[str, Any]) -> Command:
    speller = _Speller()
    typed = [word for word in words if word not in ("-m", "--multirun")]
    for word in typed:
        if not isinstance(word, str):
            raise SettingError(
                f"{word!r} is not a word. Give a part as a keyword, such as payoff=."
            )
    typed += [speller.word(key, value) for key, value in axes.items()]
    return Command(typed, multirun=True, given=speller.given)


def _outcomes(command: Command) -> list[Outcome]:
    """Run a sweep, and log it."""
    with application(command) as app:
        destination = app.destination
        execution = app.execute()
    outcomes = execution.outcomes
    if execution.interrupted or any(each.status is Status.INTERRUPTED for each in outcomes):
        raise KeyboardInterrupt(f"The results so far are saved in {app.folder}.")
    if not any(each.record for each in outcomes):
        raise SettingError("\n".join(dict.fromkeys(each.reason for each in outcomes)))
    if destination:
        try:
            log_outcomes(destination, outcomes)
        except (OSError, QmcxError) as error:  # The prices are worth having all the same.
            remedy = f"The results are saved. Send them later with: qmcx log {app.folder}"
            logging.getLogger("qmcx").warning("%s %s", error, remedy)
    return outcomes


class _Speller:
    """Writes keywords as the command's words. A part that is an instance gets a name."""

    def __init__(self) -> None:
        self.given: dict[tuple[str, str], Any] = {}

    def word(self, key: str, value: Any) -> str:
        if key == "tracking.uri" or (key.startswith("tracking.") and isinstance(value, str)):
            return f"{key}={quoted(str(value) if key == 'tracking.uri' else literal(value))}"
        if not isinstance(value, list | range | np.ndarray):
            return f"{key}={self._text(key, value)}"
        if not len(value):
            raise SettingError(f"{key} is an empty list. Give at least one value.")
        return f"{key}={','.join(self._text(key, each) for each in value)}"

    def _text(self, key: str, value: Any) -> str:
        if key == "reducers" and not (value is None or isinstance(value, str)):
            listed = value if isinstance(value, list | tuple) else [value]
            return "+".join(self._name("reducer", each) for each in listed) or "none"
        return self._name(key, value) if key in PARTS and value is not None else _spelt(value)

    def _name(self, kind: str, part: Any) -> str:
        if isinstance(part, str):
            return part
        own_name = registry.name_of(registry.resolve(kind, part))
        stem = re.sub(r"\W", "", own_name.replace(":", "_"), flags=re.ASCII)
        taken = [*Folders.find().options(kind), *(name for k, name in self.given if k == kind)]
        names = (f"{stem}_{number}" if number else stem for number in range(len(taken) + 2))
        name = next(each for each in names if each and each not in taken)
        self.given[kind, name] = part
        return name


def _spelt(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_spelt, value))}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_spelt(each)}" for key, each in value.items()) + "}"
    text = str(value)
    is_bare = _BARE_WORD.fullmatch(text) and text.lower() not in _NOT_TEXT
    return text if is_bare else quoted(text)
