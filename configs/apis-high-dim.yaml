# Martino, Elvira, Luengo and Corander (2015), Section VII: Table V.
title: APIS and its rivals in 10 and 30 dimensions
budget: 4e5
T_a: [100, 200, 500]
trials: 2
paper_trials: 1000
reference_trials: 200  # and 1000 for PMC, which costs a tenth of any other sampler
seed: 1

cases:
  - target: {name: apis_mixture, dim: 10}
    init: {uniform: [-10, 10]}
    sigma: {uniform: [1, 11]}
  - target: {name: apis_mixture, dim: 30}
    init: {uniform: [-6, 6]}
    sigma: [{uniform: [1, 6]}, {uniform: [1, 11]}]

algorithm:
  # The paper says that PMC is run as in its Section VI, so it averages the resampled particles.
  - {name: pmc, label: PMC, N: [100, 200, 1000, 1e4], estimator: cloud, reference_trials: 1000}
  - {name: pmc, label: pooled PMC, N: [100, 200, 1000, 1e4]}  # not in the paper's table
  - {name: amis, label: AMIS, K: [500, 1000, 5000, 1e4, 2e4, 1e5]}
  # The paper gives no K for mixture PMC. This is the largest of AMIS's that leaves 20 updates.
  - {name: mixture_pmc, label: mixture PMC, components: [10, 20, 100, 500], K: 2e4}
  - {name: apis, label: APIS, N: [10, 100, 200, 500, 1000]}
  # As in the paper, MAPIS draws 4e5 samples, and its moves cost evaluations on top of these.
  - &mapis {name: mapis, label: MAPIS, step: 5, N: 10, T: 40000}
  - {<<: *mapis, N: 100, T: 4000}
  - {<<: *mapis, N: 200, T: 2000}
  - {<<: *mapis, N: 500, T: 800}
  - {<<: *mapis, N: 1000, T: 400}

tables:
  - title: APIS Table V
    published: apis-table-5
    columns: label
    rows:
      - {label: dim=10 best, dim: 10, reduce: best}
      - {label: dim=10 average, dim: 10, reduce: average}
      - {label: dim=30 best, dim: 30, reduce: best}
      - {label: dim=30 average, dim: 30, reduce: average}
  # The paper says that it averages over the coordinates. In 30-D they are all alike.
  - title: The 10-D rows of APIS Table V by the first coordinate alone
    where: {dim: 10}
    components: [0]
    columns: label
    rows:
      - {label: dim=10 best, reduce: best}
      - {label: dim=10 average, reduce: average}
