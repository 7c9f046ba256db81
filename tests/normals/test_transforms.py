import numpy as np
from scipy import special

import qmcx


def test_moro_is_within_its_published_error_out_to_seven_deviations():
    u = special.ndtr(np.linspace(-7, 7, 100_001))[None]
    moro = qmcx.create("normal", "moro").transform(u)
    np.testing.assert_allclose(moro, special.ndtri(u), rtol=0, atol=3.1e-9)
