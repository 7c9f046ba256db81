import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import qmcx_example
from scipy import integrate, stats

import qmcx
import qmcx.testing

PARTS = [(kind, name) for kind, names in qmcx_example.qmcx_parts().items() for name in names]


@pytest.mark.parametrize(("kind", "name"), PARTS)
def test_each_part_keeps_its_contract(kind, name):
    qmcx.testing.check(qmcx.create(kind, name))


def test_the_first_korobov_points_are_the_lattice_of_its_multiplier():
    points = qmcx.points(qmcx.create("generator", "korobov", multiplier=5), 16, 3)
    assert sorted((16 * points).tolist()) == [[i, 5 * i % 16, 25 * i % 16] for i in range(16)]


def test_an_even_multiplier_is_refused():
    with pytest.raises(qmcx.SettingError, match="odd"):
        qmcx.create("generator", "korobov", multiplier=6)


def test_the_cliquet_formula_is_the_integral_of_a_clipped_lognormal_return():
    growth = stats.lognorm(0.2 * 0.5, scale=math.exp((0.05 - 0.02) / 4))
    mean = -0.02 + integrate.quad(growth.sf, 0.98, 1.05)[0]
    formula = qmcx.closed_form("gbm", qmcx.create("payoff", "cliquet", floor=-0.02))
    assert formula == pytest.approx(400 * math.exp(-0.05) * mean, rel=1e-9)


def test_without_volatility_a_put_under_crash_pays_only_after_the_crash():
    def paid(time):
        return 0.1 * np.exp(-0.1 * time) * (100 - 70 * np.exp(0.05 + 0.03 * time))

    model = qmcx.create("model", "crash", volatility=0)
    result = qmcx.price(model, qmcx.create("payoff", "european", kind="put"), generator="pcg64")
    assert abs(result.price - math.exp(-0.05) * integrate.quad(paid, 0, 1)[0]) < 5 * result.stderr


@pytest.mark.parametrize(
    ("payoff", "plain", "better"),
    [
        ({"strike": 180, "dates": 1}, {}, {"reducers": ["widen"]}),
        ({"dates": 32}, {"construction": "sequential"}, {"construction": "cosine"}),
    ],
)
def test_a_part_halves_the_error_where_it_should(payoff, plain, better):
    asian = qmcx.create("payoff", "asian", **payoff)
    before, after = (qmcx.price("gbm", asian, points=4096, **each) for each in (plain, better))
    assert after.stderr < before.stderr / 2


def test_the_shipped_experiment_prices_the_shipped_problem(tmp_path):
    words = "experiment=lattice_or_net", "points=1024", "tracking=none", "output=json"
    command = Path(sys.executable).with_name("qmcx")
    out = subprocess.check_output([command, *words], cwd=tmp_path)
    records = [json.loads(line) for line in out.splitlines()]
    assert [each["method"]["generator"] for each in records] == ["pcg64", "sobol", "korobov"]
    assert all(abs(each["error"]) < 5 * each["stderr"] for each in records)
