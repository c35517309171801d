# Every target that release 2 adds, with every one of its settings.
algorithm: {name: npmc, K: 12, T: 1}
trials: 1
target:
  - {name: random_mixture, dim: 3, instance: 2}
  - {name: generalized_gaussian_mixture, dim: 3, eta: 0.5}
  - {name: banana, dim: 3, b: 2, c: 1.5}
  - {name: funnel, dim: 3}
  - {name: student_t, dim: 3, df: 5, instance: 2}
