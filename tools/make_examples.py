"""Write examples/: small synthetic market files. They describe no real asset."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

FOLDER = Path(__file__).parent.parent / "examples"
VOLATILITY = np.array([0.22, 0.38, 0.16])
CORRELATION = np.array([[1, 0.5, 0.2], [0.5, 1, 0.1], [0.2, 0.1, 1]])

days = pd.bdate_range(end="2024-06-28", periods=90)
shocks = np.random.default_rng(4).multivariate_normal([0] * 3, CORRELATION, len(days))
prices = ([150, 200, 140] * np.exp(np.cumsum(shocks * VOLATILITY / 252**0.5, axis=0))).round(2)
for name, closes in zip(["ALFA", "BETA", "GAMA"], prices.T, strict=True):
    pd.DataFrame({"Date": days, "Close": closes}).to_csv(FOLDER / f"{name}.csv", index=False)

# Black-Scholes calls on ALFA at the rate 0.03, with a skew around the volatility 0.25.
spot, years = prices[-1, 0], 84 / 365
strikes = 5 * round(spot / 5) + np.arange(-30, 35, 5)
deviation = (0.25 - 0.2 * np.log(strikes / spot)) * years**0.5
d2 = (np.log(spot / strikes) + 0.03 * years) / deviation - deviation / 2
calls = spot * ndtr(d2 + deviation) - strikes * np.exp(-0.03 * years) * ndtr(d2)
quotes = {"bid": (calls - 0.05).round(2), "ask": (calls + 0.05).round(2)}
volumes = [4, 25, 60, 90, 220, 540, 800, 610, 300, 120, 45, 18, 0]
pd.DataFrame(
    {"expiry": "2024-09-20", "type": "call", "strike": strikes, **quotes, "volume": volumes}
).to_csv(FOLDER / "alfa_options.csv", index=False)
