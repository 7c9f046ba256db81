"""Which MLflow experiment applies: the one named, else that of MLflow's variables, else `qmcx`."""

import logging
import os
from typing import TYPE_CHECKING

from qmcx.errors import SettingError
from qmcx.experiments.tracking import artifacts, uris, view
from qmcx.experiments.tracking.database import Database
from qmcx.experiments.tracking.faults import with_retries

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment

DEFAULT = "qmcx"
NAME_VARIABLE = "MLFLOW_EXPERIMENT_NAME"
ID_VARIABLE = "MLFLOW_EXPERIMENT_ID"
VARIABLES = (NAME_VARIABLE, ID_VARIABLE)


def name_in_environment(client: "MlflowClient") -> str | None:
    """The name of the experiment that MLflow's variables choose, if they choose one."""
    from mlflow.exceptions import MlflowException

    name, number = os.environ.get(NAME_VARIABLE), os.environ.get(ID_VARIABLE)
    if not number:
        return name or None
    try:
        found = with_retries(client.get_experiment, number).name
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
        raise SettingError(
            f"{ID_VARIABLE} is {number!r}, and the store has no such experiment. "
            "Correct it, or unset it."
        ) from error
    if name and name != found:
        raise SettingError(
            f"{NAME_VARIABLE} is {name!r}, but {ID_VARIABLE} is {number}, which is {found!r}. "
            "Unset one of them."
        )
    return found


def opened(client: "MlflowClient", name: str | None) -> "Experiment":
    """The experiment that applies, made if need be, once it is seen to take runs."""
    name = name or name_in_environment(client) or DEFAULT
    experiment = with_retries(_found_or_made, client, name)
    if experiment.lifecycle_stage != "active":
        raise SettingError(
            f"The experiment {name!r} was deleted, and MLflow keeps its name. "
            "Restore it, or choose another with tracking.experiment=NAME."
        )
    if artifacts.need_a_server(experiment.artifact_location, client):
        raise SettingError(
            f"The experiment {name!r} was made through mlflow server, which keeps its artifacts. "
            "Give that server's address as the URI, such as http://127.0.0.1:5000, "
            "or choose another experiment with tracking.experiment=NAME."
        )
    folder = artifacts.local_path(experiment.artifact_location)
    if uris.is_server(client.tracking_uri) and folder and not folder.exists():
        logging.getLogger("qmcx").warning(
            "The experiment %r keeps its artifacts in %s on this machine, not on the server. "
            "To share them, log to a new experiment on a server that serves artifacts.",
            name,
            folder,
        )
    return experiment


def _found_or_made(client: "MlflowClient", name: str) -> "Experiment":
    from mlflow.exceptions import MlflowException

    if experiment := client.get_experiment_by_name(name):
        return experiment
    database = Database.at(client.tracking_uri)
    location = database.artifacts.as_uri() if database else None
    try:
        number = client.create_experiment(name, location, {view.TAG: view.state()})
    except MlflowException:
        # Another machine may have made it in the meantime.
        if experiment := client.get_experiment_by_name(name):
            return experiment
        raise
    return client.get_experiment(number)
