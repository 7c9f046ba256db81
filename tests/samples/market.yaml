schema: 1
date: 2024-06-28
rate: 0.03
rate_source: given
assets:
  ALFA:
    spot: 117.3
    volatility: 0.2471101682273856
    dividend: 0.0
    sources:
      spot: Close on 2024-06-28 in examples/ALFA.csv
      volatility: 'least squares on 11 calls expiring on 2024-09-20, valued on 2024-06-28 at the spot 117.3, with an RMS error of 0.244: examples/alfa_options.csv'
      dividend: none was given
  BETA:
    spot: 153.36
    volatility: 0.3648319775366091
    dividend: 0.0
    sources:
      spot: Close on 2024-06-28 in examples/BETA.csv
      volatility: 'EWMA with decay 0.94 of 89 returns from 2024-02-26 to 2024-06-28, 252 a year: Close in examples/BETA.csv'
      dividend: none was given
  GAMA:
    spot: 131.26
    volatility: 0.1370595605525061
    dividend: 0.0
    sources:
      spot: Close on 2024-06-28 in examples/GAMA.csv
      volatility: 'EWMA with decay 0.94 of 89 returns from 2024-02-26 to 2024-06-28, 252 a year: Close in examples/GAMA.csv'
      dividend: none was given
notes: []
correlation_source: EWMA with decay 0.94 of 89 returns from 2024-02-26 to 2024-06-28
correlation:
  ALFA: {ALFA: 1.0, BETA: 0.25442121435419884, GAMA: 0.22074449217853945}
  BETA: {ALFA: 0.25442121435419884, BETA: 1.0, GAMA: -0.004927861371759125}
  GAMA: {ALFA: 0.22074449217853945, BETA: -0.004927861371759125, GAMA: 1.0}
