target: toy5
algorithm: [mis, pis]
budget: 500
sigma: [5, 10]
trials: 6
paper_trials: 6
integrands: {tail: "mine.py:tail"}
tables:
  - {of: tail, metric: relative_mse, rows: algorithm, reduce: tuned, versus: mis, published: theirs.csv}
  - {metric: squared_bias}
