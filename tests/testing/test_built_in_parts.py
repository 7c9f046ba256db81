import pytest
from cases import built_in, in_groups, parts

import qmcx
from qmcx.models import GBM
from qmcx.payoffs import European
from qmcx.testing import check

METHODS = ["generator", "randomizer", "normal", "construction", "reducer", "estimator"]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in METHODS for name in built_in(k)])
def test_every_built_in_method_conforms(kind, name, tmp_path):
    settings = {}
    if name == "file":
        settings["file"] = tmp_path / "korobov.txt"
        vector = [pow(182667, j, 2**20) for j in range(1024)]
        settings["file"].write_text("\n".join(map(str, [1024, 2**20, *vector])))
    assert check(qmcx.create(kind, name, **settings)) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    in_groups(
        "european",
        "asian",
        "basket",
        "barrier",
        "barrier_continuous",
        "digital",
        "lookback",
        "rainbow",
    ),
)
def test_every_built_in_payoff_conforms(case):
    model, payoff = parts(case)
    assert check(payoff, model=model) is None


@pytest.mark.parametrize(
    "part", [GBM(), GBM(scheme="euler"), GBM(spot=[1, 2], correlation=1), European()]
)
def test_the_built_in_model_conforms(part):
    assert check(part) is None
