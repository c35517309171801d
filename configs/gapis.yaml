# Elvira, Martino, Luengo and Corander (2015): Table 1.
title: GAPIS on five Gaussians
target: toy5
N: 100
budget: 2e5
sigma: [1, 5, 10, {uniform: [1, 10]}]
init: {uniform: [-4, 4]}
trials: 32
paper_trials: 1000
seed: 1

algorithm:
  - {name: gapis, label: GAPIS, covariance: [hessian, fixed], K: [5, 20]}
  # These are run as for the APIS paper, whose values the table repeats.
  - {name: mis, label: MIS}
  - {name: pis, label: PIS}
  - {name: apis, label: APIS, T_a: [2, 5, 20, 50, 100, 2000], underflow: stay}
  - {name: pmc, label: PMC, estimator: cloud}
  - {name: dm_pmc, label: DM-PMC, estimator: cloud}

tables:
  - title: GAPIS Table 1
    published: gapis-table-1
    components: [0]
    columns: sigma
    rows:
      - {label: "{label}", algorithm: [mis, pis]}
      - {label: "GAPIS {covariance} K={K}", algorithm: gapis, by: [covariance, K]}
      - {label: APIS best, algorithm: apis, reduce: best}
      - {label: PMC best, algorithm: [pmc, dm_pmc], reduce: best}
  - title: The settings behind its APIS row
    where: {algorithm: apis}
    components: [0]
    columns: sigma
