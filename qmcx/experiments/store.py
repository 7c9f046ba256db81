"""Opens an MLflow store, safely beside other processes. MLflow is imported on first use."""

import contextlib
import logging
import os
import re
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.experiments import records, view

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_SQLITE = "sqlite:///"
_ARTIFACTS = "mlruns"
# Without these MLflow calls hosts that the user did not name.
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
# By default MLflow retries a dead server for minutes.
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}


def resolve_uri(uri: str | None) -> str:
    """The given URI, else MLFLOW_TRACKING_URI, else mlflow.db in the working folder."""
    return uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def without_secrets(text: str) -> str:
    """Text with the credentials and the query cut from each URI in it."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1", text)


def connect(uri: str) -> "MlflowClient":
    """A client of the store, which is made first if it is a SQLite file that does not exist."""
    if database := _database(uri):
        if not database.exists():
            _create(database)
        # MLflow caches stores by URI, so a relative one would outlive a change of folder.
        uri = f"{_SQLITE}{database}{''.join(uri.partition('?')[1:])}"
    return _client(uri)


def experiment_id(client: "MlflowClient", name: str) -> str:
    """The experiment with this name, made if need be."""
    from mlflow.exceptions import MlflowException

    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        database = _database(client.tracking_uri)
        artifacts = (database.parent / _ARTIFACTS).as_uri() if database else None
        try:
            return client.create_experiment(name, artifacts, {view.TAG: view.state()})
        except MlflowException:
            # Another process may have made it in the meantime.
            experiment = client.get_experiment_by_name(name)
            if experiment is None:
                raise
    if experiment.lifecycle_stage != "active":
        raise SettingError(
            f"The experiment {name!r} was deleted, and MLflow keeps its name. "
            "Restore it, or choose another with tracking.experiment=NAME."
        )
    return experiment.experiment_id


def open_existing(uri: str) -> "MlflowClient":
    """A client of a store that is only to be read, so a missing one is not made."""
    if (database := _database(uri)) and not database.exists():
        raise SettingError(
            f"There is no MLflow store at {database}. Run qmcx in this folder first, or give --uri."
        )
    return connect(uri)


def read_record(client: "MlflowClient", run: "Run") -> records.Record:
    """The result.json that a run was built from."""
    location = urllib.parse.urlparse(run.info.artifact_uri)
    if location.scheme not in ("", "file"):
        with tempfile.TemporaryDirectory() as folder:
            copy = client.download_artifacts(run.info.run_id, records.RESULT_FILE, folder)
            return records.read(Path(copy))
    file = Path(urllib.request.url2pathname(location.path)) / records.RESULT_FILE
    if not file.exists() and (database := _database(client.tracking_uri)):
        # MLflow stores absolute paths, and the folder may have moved since.
        file = database.parent / _ARTIFACTS / run.info.run_id / "artifacts" / records.RESULT_FILE
    return records.read(file)


def _database(uri: str) -> Path | None:
    if not uri.startswith(_SQLITE):
        return None
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]).absolute()


def _create(database: Path) -> None:
    """Build the store aside and link it into place, so that no process sees half of one."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{database.name}.", dir=database.parent) as folder:
        draft = Path(folder) / database.name
        _client(f"{_SQLITE}{draft}").search_experiments(max_results=1)
        # Unlike a rename, a link never replaces a store that another process has just made.
        with contextlib.suppress(FileExistsError):
            database.hardlink_to(draft)


def _client(uri: str) -> "MlflowClient":
    os.environ.update(OFFLINE)
    for key, value in _IMPATIENT.items():
        os.environ.setdefault(key, value)
    from mlflow import MlflowClient

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.WARNING)
    return MlflowClient(uri)
