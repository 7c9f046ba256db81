"""What a release promises. A later one may add to it, and may not take away or change.

The pinned points guard against change alone: other tests show that they are right.
"""

import importlib
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import qmcx

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "public_names.json").read_text())
REFERENCE = (HERE.parent / "docs" / "python.md").read_text()


@pytest.mark.parametrize("module", PINNED["modules"])
def test_public_names_keep_their_arguments_and_are_documented(module):
    found = importlib.import_module(module)
    assert sorted(found.__all__) == sorted(PINNED["modules"][module])
    for name, arguments in PINNED["modules"][module].items():
        assert re.search(rf"`(\w+\.)*{name}\b", REFERENCE), name
        if arguments:
            now = list(inspect.signature(getattr(found, name)).parameters)
            assert now[: len(arguments)] == arguments, name


@pytest.mark.parametrize("part", PINNED["parts"])
def test_a_part_keeps_its_settings_and_their_defaults(part):
    defaults = qmcx.registry.lookup(*part.split()).defaults
    for key, value in PINNED["parts"][part].items():
        assert key in defaults
        assert value == "required" or json.loads(json.dumps(defaults[key])) == value


@pytest.mark.parametrize("method", PINNED["points"])
def test_a_seed_gives_the_points_that_it_gave_at_release(method):
    generator, randomizer = method.split()
    expected = PINNED["points"][method]
    found = qmcx.points(generator, 2, len(expected[0]), randomizer=randomizer, seed=7, start=5)
    np.testing.assert_allclose(found, expected, rtol=1e-14)
