target: {python: "model.py:f", dim: 1}
algorithm: [{name: mis, N: 10, T: 3, sigma: 2}, {python: "model.py:sampler", K: 30}]
trials: 2
