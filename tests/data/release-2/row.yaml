# A row of one's own, beside borrowed ones.
extends: gramis
baselines: reference
algorithm: {python: "model.py:sampler", label: Mine, K: 50, trials: 2}
