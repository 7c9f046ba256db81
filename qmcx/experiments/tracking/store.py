"""Opens an MLflow store, or fails within seconds. MLflow is imported on first use."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.experiments.tracking import database_server, environment, faults, uris, waiting
from qmcx.experiments.tracking.database import Database

if TYPE_CHECKING:
    from mlflow import MlflowClient

_FIRST_ANSWER_SECONDS = 5


@contextlib.contextmanager
def opened(
    uri: str, *, writing: bool = False, summary: str = "The store {} cannot be read"
) -> Iterator["MlflowClient"]:
    """A client to use under qmcx's settings. What fails within becomes an OSError of one line."""
    with failures(uri, summary):
        client = connect(uri, writing=writing)
        with environment.applied:
            yield client


def connect(uri: str, *, writing: bool = True) -> "MlflowClient":
    """A client of a store that answers. A missing store is made, if it is to be written."""
    uri = uris.checked(uri)
    if database := Database.at(uri):
        database.check(writing=writing)
    with environment.applied:
        from mlflow import MlflowClient

        if database:
            if not database.exists():
                database.create()
            return MlflowClient(database.uri)
        if database_server.is_named_by(uri):
            with database_server.opening(uri, writing=writing, seconds=_FIRST_ANSWER_SECONDS):
                return MlflowClient(uri)
        client = MlflowClient(uri)
        faults.with_retries(
            waiting.interruptibly,
            lambda: client.search_experiments(max_results=1),
            _FIRST_ANSWER_SECONDS,
        )
        return client


@contextlib.contextmanager
def failures(uri: str, summary: str = "The store {} does not open") -> Iterator[None]:
    """Turn the errors of whichever backend MLflow uses into an OSError of one line."""
    try:
        yield
    except SettingError:
        raise
    except Exception as error:
        # The original quotes the URI whole, and a notebook would print it.
        message = f"{summary.format(uris.without_secrets(uri))}: {faults.cause(error)}"
        raise OSError(message) from None
