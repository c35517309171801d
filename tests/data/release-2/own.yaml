# Every key that release 2 adds to a user's model.
target:
  - log_likelihood: "model.py:log_likelihood"
    gradient: "model.py:gradient"
    hessian: "model.py:hessian"
    prior: {centre: {norm: [0, 2]}, spare: {expon: {scale: 3}}}
    args: [[0.5, 1.5, 1.0]]
    kwargs: {scale: 1}
    max_batch: 64
    label: written out
  - log_likelihood: "model.py:log_likelihood"
    prior: "model.py:prior"
    mean: [0.923077, 0]
    label: from the file
  - python: "model.py:fragile"
    names: [a, b]
    bounds: [[-1, 9], [null, .inf]]
    vectorized: false
    on_error: reject
    label: fragile
  - {python: "model.py:bell.log_density", dim: 2, label: method}
algorithm:
  - {name: gramis, N: 4, K: 5, T: 3}
  - {name: auto, budget: 600, trials: 1}
sigma: 1
trials: 2
