"""The Python side of the command line. Hydra and MLflow are slow, so they load on first use."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ParamSpec

from qmcx.engine import pricing
from qmcx.engine.result import Result
from qmcx.interfaces import Model, Payoff

if TYPE_CHECKING:
    import pandas
    from omegaconf import DictConfig

    from qmcx.experiments.ranking.board import Leaderboard

_Arguments = ParamSpec("_Arguments")


def with_preset(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `price`, with those of the preset that `method` names filled in."""
    if keywords.get("method") in (None, "auto"):
        return dict(keywords)
    from qmcx.experiments import presets

    return {**keywords, **presets.method_keywords(keywords["method"], keywords)}


def _with_method_presets(engine: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    @functools.wraps(engine)
    def with_presets(*parts: _Arguments.args, **keywords: _Arguments.kwargs) -> Result:
        keywords.update(with_preset(keywords))
        return engine(*parts, **keywords)

    return with_presets


price = _with_method_presets(pricing.price)


def problem(name: str) -> tuple[Model, Payoff]:
    """The model and the payoff of any preset that `problem=` can name.

    >>> model, payoff = problem("asian_50")
    >>> payoff.dates
    50
    """
    from qmcx.experiments import presets

    return presets.problem_parts(name)


def sweep(*words: str, **axes: Any) -> "pandas.DataFrame":
    """Do what `qmcx -m` does, tracking included, and give a row for each job, in order.

    It takes the command's words, or keywords in which a list is an axis. A part may be an instance,
    and a tuple is one value that is a list. Write a dotted key as `**{"payoff.strike": [90, 110]}`.
    """
    from qmcx.experiments import notebook

    return notebook.sweep(words, axes)


def rank(*words: str, **axes: Any) -> "Leaderboard":
    """Do what `qmcx rank` does, tracking included. It takes the words and keywords of `sweep`.

    The board prints as the command's table. Its `entrants` are in order, best first.
    """
    from qmcx.experiments import notebook

    return notebook.rank(words, axes)


def run(config: "DictConfig | Mapping[str, Any]") -> Result:
    """Price a config that Hydra composed from `qmcx.conf`. Nothing is saved or logged."""
    from qmcx.experiments import notebook

    return notebook.run(config)


def log(
    result: Result,
    *,
    uri: str | None = None,
    experiment: str | None = None,
    name: str | None = None,
    tags: Mapping[str, object] | None = None,
) -> str:
    """Log a result to MLflow as one run, and give the run's id.

    The keywords are the keys under `tracking`. Without `uri`, the store is the one given to
    `mlflow.set_tracking_uri`, else MLFLOW_TRACKING_URI, else `mlflow.db`.
    """
    from qmcx.experiments.tracking import logbook

    return logbook.log(result, uri=uri, experiment=experiment, name=name, tags=tags)
