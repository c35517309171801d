# Elvira, Chouzenoux, Akyildiz and Martino (2023): Table 3.
title: GRAMIS without its Newton step or its repulsion
target:
  name: gaussian_mixture
  label: five Gaussians
  weights: [1, 1, 1, 1, 1]
  means: [[-10, -10], [0, 16], [13, 8], [-9, 7], [14, -4]]
  covariances:
    - [[5, 2], [2, 5]]
    - [[2, -1.3], [-1.3, 2]]
    - [[2, 0.8], [0.8, 2]]
    - [[3, 1.2], [1.2, 0.5]]
    - [[0.2, -0.1], [-0.1, 0.2]]
N: 50
K: 20
T: 20
repulsion: [0, 0.05]
sigma: [1, 3, 5]
init: {uniform: [-15, 15]}
estimator: last_half
trials: 100
paper_trials: 100
reference_trials: 1000  # a few trials that miss a mode make most of each error
seed: 1

algorithm:
  - {name: gramis, label: plain, ascent: 0.1}
  - {name: gramis, label: Newton}

tables:
  # Its RMSE is an MSE over the true value: Table 4 shows that, in runs that keep to one mode.
  - title: GRAMIS Table 3
    published: gramis-table-3
    columns: {label: "{label} G={repulsion} sigma={sigma}"}
    rows:
      - {label: Z, metric: z_mse}
      - {label: mean, metric: mse_over_mean}
      - {label: second moment, metric: mse_over_moment}
