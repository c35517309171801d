# Not from a paper: three widely used packages beside our samplers, on the field's standard problems.
title: The league
target:  # ° marks those whose kind shaped the design of auto
  - {name: egg_box, label: egg-box 2-D°}
  - {name: forty_gaussians, label: 40 Gaussians 2-D°}
  - {name: loggamma, label: LogGamma 10-D°}
  - {name: gaussian_shells, label: shells 10-D°}
  - {name: rosenbrock, label: Rosenbrock 10-D°}
  - {name: rastrigin, label: Rastrigin 10-D°}
  - {name: eight_schools, label: schools 10-D°}
  - {name: student_mixture, dim: 20, label: Student-t 20-D°}
  - {name: spike_and_slab, label: spike 20-D}
  - {name: breast_cancer, label: cancer 31-D°}
  - {name: many_well, label: many-well 32-D°}
budget: [3000, 1e4, 3e4, 1e5]
init: prior
coordinates: free
cpu_limit: 1h  # for each trial
sigma: [0.1, 0.3, &default {uniform: [1, 10]}]
estimator: last_half
trials: 12
seed: 1

# Each has a grid of three, with its default in it. auto has none.
algorithm:
  - {name: auto, label: auto (ours)}
  # A nested sampler must finish within the budget, so its grid goes with that.
  - {name: nautilus, budget: 1e4, N: [100, 300, 2000], trials: 4}
  - {name: nautilus, budget: 1e5, N: [400, 1000, 2000], trials: 4}
  - {name: dynesty, budget: [1e4, 1e5], N: [100, 500], merge: true, trials: 4}
  - {name: dynesty, budget: 1e4, N: 100, draws: uniform, merge: true, trials: 4}
  - {name: dynesty, budget: 1e5, N: 1000, draws: uniform, merge: true, trials: 4}
  - {name: emcee, label: emcee (no Z), moves: [stretch, differential]}  # 2 dim + 4 walkers
  - {name: emcee, label: emcee (no Z), moves: differential, N: 1000}
  - {name: tempered_smc, label: tempered SMC, N: [100, 300, 1000]}
  - {name: annealed_is, label: annealed IS, N: [30, 100, 300]}
  - {name: apis, label: APIS}
  - {name: mapis, label: MAPIS}
  - {name: gr_pmc, label: GR-PMC}
  - {name: npmc, label: NPMC, estimator: last}
  - {name: amis, label: AMIS, sigma: [0.3, 1, *default]}

tables:
  - &league
    title: The league, at 100,000 evaluations; ten of the eleven targets shaped auto
    where: {budget: 1e5}
    reduce: piloted
    sort: right %
    columns:
      - &right {label: right %, metric: right}
      - &log_z {label: log Z, metric: log_z_error}
      - &means {label: means, metric: mean_error}
      - &deviations {label: deviations, metric: deviation_error}
      - &covered {label: covered %, metric: covered}
      - {label: median CPU s, metric: cpu_seconds, statistic: median}
  - <<: *league
    title: The league, at 10,000 evaluations; ten of the eleven targets shaped auto
    where: {budget: 1e4}
    columns: [*right, *log_z, *means, *deviations, *covered]
  - {title: Runs that are right against the budget, metric: right, reduce: piloted, columns: budget}
  - &by_target
    title: Runs that are right, at 100,000 evaluations; ° shaped auto
    metric: right
    where: {budget: 1e5}
    reduce: piloted
    columns: target
  - <<: *by_target
    title: Error of log Z, at 100,000 evaluations; ° shaped auto
    metric: log_z_error
  - <<: *by_target
    title: Error of the means, at 100,000 evaluations; ° shaped auto
    metric: mean_error
