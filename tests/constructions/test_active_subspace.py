import numpy as np
import pytest
from cases import assert_covers

import qmcx


def test_a_plugin_payoffs_one_direction_is_found():
    # It depends on one step in the middle, which the bridge spreads over many normals.
    payoff = qmcx.payoff(lambda s: np.maximum(100 * s[10] / s[9] - 100, 0), dates=24)
    value = qmcx.closed_form("gbm", qmcx.create("payoff", "european", maturity=1 / 24))
    bridge, active = (
        qmcx.price("gbm", payoff, construction=c) for c in ("bridge", "active_subspace")
    )
    assert abs(active.price - value * np.exp(-0.05 * 23 / 24)) < 5 * active.stderr
    assert active.stderr < bridge.stderr / 3


@pytest.mark.slow
def test_the_interval_covers():
    assert_covers("asian_uneven_dates", construction="active_subspace")
