"""Sends a command's results to MLflow, and says what became of them."""

import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from qmcx.experiments import store
from qmcx.experiments.plan import Tracking
from qmcx.experiments.tracking import Tracker


def send(tracking: Tracking, folder: Path, result_files: Sequence[Path]) -> None:
    """Log the results that the store lacks. A failure is reported, and not raised."""
    uri = store.without_secrets(store.resolve_uri(tracking.uri))
    try:
        tracker = Tracker(tracking.uri, tracking.experiment)
        for file in result_files:
            tracker.log(file)
    except Exception as error:  # MLflow passes on the errors of whichever backend it uses.
        reason = store.without_secrets(str(error).strip().partition("\n")[0])
        _say(f"qmcx: Logging to MLflow at {uri} failed: {reason}")
        _say(f"The results are saved in {folder}.")
        return
    command = "qmcx ui"
    if tracking.uri and tracking.uri != os.environ.get("MLFLOW_TRACKING_URI"):
        command += f" --uri {shlex.quote(uri)}"
    where = f"open {uri}" if store.is_server(uri) else f"run: {command}"
    _say(f"Logged to the MLflow experiment {tracking.experiment}. To compare runs, {where}")


def _say(message: str) -> None:
    print(message, file=sys.stderr)
