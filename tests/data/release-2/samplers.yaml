# Every sampler, setting and count of trials that release 2 adds.
target: toy5
T: 4
sigma: 5
init: {uniform: [[-15, 15], [-10, 20]]}
trials: 2
reference_trials: 3
algorithm:
  - {name: gramis, N: 4, K: 5, repulsion: 0.1, estimator: last_half}
  - {name: o_pmc, N: 4, K: 5, global_every: 2, init: {normal: [[0, 9], [1, 8]]}}
  - {name: cais, N: 4, K: 40, threshold: 0.3, flatten: [clip, temper]}
  - {name: smc, N: 8, K: 2, anneal: {widths: [3, 1]}, trials: 1, reference_trials: 4}
  - {name: auto, budget: 3000, tolerance: 0.05, init: {points: [[0, 16], [13, 8], [-9, 7]]}}
