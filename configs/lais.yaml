# Martino, Elvira, Luengo and Corander (2017), Section 6.1: Tables 9 and 11.
title: LAIS and its rivals on five Gaussians
target: toy5
N: 100
T: 2000
sigma: [0.5, 1, 2, 5, 10, 70, {uniform: [1, 10]}]
init: {uniform: [-4, 4]}
trials: 16
paper_trials: 2000
seed: 1

algorithm:
  - &lais
    name: lais
    label: LAIS
    K: 99
    T: 20
    step: [5, 10, 70, {uniform: [1, 10]}]
    moves_first: [true, false]  # the paper's algorithm moves first
  - {<<: *lais, K: 19, T: 100}
  - {<<: *lais, K: 1, T: 1000, moves_first: true}
  # These are run as for the APIS paper, whose values Table 9 repeats.
  - {name: mis, label: MIS}
  - {name: pis, label: PIS}
  - {name: amis, label: AMIS, K: [500, 1000, 2000, 5000, 1e4], budget: 2e5}
  - {name: pmc, label: PMC, estimator: cloud}
  - {name: dm_pmc, label: DM-PMC, estimator: cloud}
  - {name: mixture_pmc, label: mixture PMC, components: 100, K: 100, covariance: fixed}
  - {name: parallel_mh, label: parallel MH}

tables:
  - title: LAIS Table 9
    published: lais-table-9
    where: {moves_first: true}
    components: [0]
    columns: sigma
    rows:
      - &layered {label: "LAIS step={step} K={K}", algorithm: lais, by: [step, K]}
      - &static {label: "{label}", algorithm: [mis, pis]}
      - &best {label: AMIS best, algorithm: amis, reduce: best}
      - &worst {label: AMIS worst, algorithm: amis, reduce: worst}
      - &populations {label: "{label}", algorithm: [pmc, dm_pmc, mixture_pmc]}
      - {label: "{label}", algorithm: parallel_mh}
  - title: LAIS Table 11
    published: lais-table-11
    where: {moves_first: true}
    metric: z_mse
    columns: sigma
    rows: &weighted [*layered, *static, *best, *worst, *populations]
  - title: LAIS Table 11 as the error of 1/Z
    where: {moves_first: true}
    metric: inverse_z_mse
    columns: sigma
    rows: *weighted
  - title: LAIS Table 9, drawing before the first move
    where: {algorithm: lais, moves_first: false}
    components: [0]
    columns: sigma
    rows: *layered
  - title: LAIS Table 11 as the error of 1/Z, drawing before the first move
    where: {algorithm: lais, moves_first: false}
    metric: inverse_z_mse
    columns: sigma
    rows: *layered
