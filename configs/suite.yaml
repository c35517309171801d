# Not from a paper: every general sampler on ten targets, at equal evaluations of the density.
title: The classics' league
target:
  - {name: toy5, label: toy5}
  - {name: generalized_gaussian_mixture, dim: 2, eta: 0.5, label: peaks 2-D}
  - {name: banana, dim: 2, label: banana 2-D}
  - {name: student_t, dim: 5, label: Student-t 5-D}
  - {name: random_mixture, dim: 5, label: random mixture 5-D}
  - {name: funnel, dim: 10, label: funnel 10-D}
  - {name: apis_mixture, dim: 10, label: APIS mixture 10-D}
  - {name: banana, dim: 20, label: banana 20-D}
  - {name: random_mixture, dim: 20, label: random mixture 20-D}
  - {name: wide_mixture, dim: 50, label: wide mixture 50-D}
budget: [5000, 15000, 50000]
sigma: [1, 3, 10, &default {uniform: [1, 10]}]
init: {uniform: [-10, 10]}
estimator: last_half
trials: 12
reference_trials: 20
seed: 1

# Each has a grid of four, with its default in it. auto has none.
algorithm:
  # These two do not adapt, and have no burn-in.
  - {name: mis, label: MIS, estimator: pooled}
  - {name: pis, label: PIS, estimator: pooled}
  - {name: apis, label: APIS}
  - {name: mapis, label: MAPIS}
  - {name: pmc, label: PMC}
  - {name: dm_pmc, label: DM-PMC}
  - {name: gr_pmc, label: GR-PMC}
  - {name: lr_pmc, label: LR-PMC}
  - {name: smc, label: SMC}
  - name: multiscale_pmc  # it has no sigma; these are its default variances times 0.1, 1, 9 and 100
    label: multiscale PMC
    scales:
      - {variances: [0.5, 0.2, 0.01, 0.005, 0.001]}
      - {variances: [5, 2, 0.1, 0.05, 0.01]}
      - {variances: [45, 18, 0.9, 0.45, 0.09]}
      - {variances: [500, 200, 10, 5, 1]}
  - {name: amis, label: AMIS}
  - {name: mixture_pmc, label: mixture PMC, K: 2500}
  - {name: npmc, label: NPMC, estimator: last}
  - {name: lais, label: LAIS}
  # On another seed, 0.1 diverged on the bananas too rarely for ten trials to tell.
  - {name: gapis, label: GAPIS, sigma: *default, rate: [1e-3, 0.01, 0.03, 1]}
  - {name: gramis, label: GRAMIS}
  - {name: o_pmc, label: O-PMC}
  - {name: cais, label: CAIS}
  - {name: tempered_smc, label: tempered SMC, N: [100, 300, 1000, 2500]}
  - {name: annealed_is, label: annealed IS, N: [30, 100, 300, 1000]}
  - {name: auto, label: auto (ours)}

tables:
  - title: The classics' league, at 50,000 evaluations
    where: {budget: 50000}
    reduce: tuned
    sort: rank
    columns:
      - {label: rank, metric: rank}
      - {label: MSE of mean, metric: mse}
      - {label: MSE of log Z, metric: log_z_mse}
      - {label: failed %, metric: failed}
      - {label: CPU s, metric: cpu_seconds}
  - title: Error against budget, as a geometric mean over the targets
    reduce: tuned
    columns: budget
  - title: Error by target, at 50,000 evaluations
    where: {budget: 50000}
    reduce: tuned
    columns: target
