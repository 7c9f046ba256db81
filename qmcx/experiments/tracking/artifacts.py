"""A run's files, wherever its store keeps them."""

import contextlib
import tempfile
import urllib.parse
import urllib.request
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.experiments.tracking import database_server
from qmcx.experiments.tracking.database import Database
from qmcx.experiments.tracking.faults import with_retries

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run
    from mlflow.store.artifact.artifact_repo import ArtifactRepository


def need_a_server(location: str, client: "MlflowClient") -> bool:
    """Whether only an MLflow server can reach a location, and the client has none."""
    uri = client.tracking_uri
    is_direct = bool(Database.at(uri)) or database_server.is_named_by(uri)
    return is_direct and urllib.parse.urlparse(location).scheme == "mlflow-artifacts"


def local_path(location: str) -> Path | None:
    """The folder that a location names, unless a server or a cloud holds it."""
    parts = urllib.parse.urlparse(location)
    return Path(urllib.request.url2pathname(parts.path)) if parts.scheme in ("", "file") else None


def upload(client: "MlflowClient", run: "Run", files: Mapping[str, bytes]) -> None:
    repository = _repository(client, run)
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            file = Path(folder, name)
            file.write_bytes(content)
            with_retries(repository.log_artifact, str(file))


@contextlib.contextmanager
def fetched(client: "MlflowClient", run: "Run", name: str) -> Iterator[Path]:
    """A local path for one of a run's files. Nothing is there if the run lacks the file.

    Any other fault is raised, so that an outage is never taken for a missing file.
    """
    database = Database.at(client.tracking_uri)
    if local := local_path(run.info.artifact_uri):
        file = local / name
        if database and not file.exists():
            # MLflow stores absolute paths, and the folder may have moved since.
            file = database.artifacts / run.info.run_id / "artifacts" / name
        yield file
    else:
        with tempfile.TemporaryDirectory() as folder:
            with_retries(_download, _repository(client, run), name, folder)
            yield Path(folder, name)


def _download(repository: "ArtifactRepository", name: str, folder: str) -> None:
    try:
        repository.download_artifacts(name, folder)
    except Exception:
        # Each kind of repository has its own error for a missing file.
        if any(each.path == name for each in repository.list_artifacts()):
            raise


def _repository(client: "MlflowClient", run: "Run") -> "ArtifactRepository":
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    if need_a_server(run.info.artifact_uri, client):
        raise SettingError(
            f"Run {run.info.run_id} belongs to an experiment that was made through mlflow server, "
            "which keeps its artifacts. Give that server's address as the URI, such as "
            "http://127.0.0.1:5000."
        )
    # The client would fetch the whole run again, only to learn this location.
    return get_artifact_repository(run.info.artifact_uri, client.tracking_uri)
