import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_shipped_experiment_shows_the_bias_fall(tmp_path):
    command = [Path(sys.executable).with_name("qmcx"), "experiment=heston_bias", "points=2048"]
    done = subprocess.run(
        [*command, "tracking=none", "output=json"], cwd=tmp_path, capture_output=True, check=True
    )
    coarsest, *_, finest = map(json.loads, done.stdout.splitlines())
    assert abs(coarsest["error"]) > 5 * coarsest["stderr"]
    assert abs(finest["error"]) < 5 * finest["stderr"]
