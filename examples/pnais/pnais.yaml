title: PNAIS, Examples A and B
bibliography: pnais.bib
# The true values are by Gauss-Legendre quadrature.
cases:
  - target: {label: A, python: "targets.py:A", mean: [0.23521641, 0.30220854], log_z: -0.61626356}
    g: simplex
  - target: {label: B, python: "targets.py:B", mean: [0.25161128, 0.25161128], log_z: -1.80662884}
    g: l1
integrands:
  squares: {python: "targets.py:squares", truth: {A: [0.1013217, 0.10038632], B: 0.20304738}}

N: 50
K: 20
T: 20
period: 5
sigma: 1
init: {uniform: [0, 1]}
trials: 100
paper_trials: 100

algorithm:
  - {name: pis, label: DM-PMC, T: 400, sigma: [1, 3, 5]}  # it does not adapt: K T draws from each
  - {python: "pnais.py:pnais", label: PNAIS-grad nocov, step: gradient, covariance: fixed}
  - {python: "pnais.py:pnais", label: PNAIS-grad rcov, step: gradient, covariance: robust}
  - {python: "pnais.py:pnais", label: PNAIS-grad (13), step: gradient, covariance: scaling}
  - {python: "pnais.py:pnais", label: PNAIS nocov, step: newton, covariance: fixed}
  - {python: "pnais.py:pnais", label: PNAIS rcov, step: newton, covariance: robust}
  - {python: "pnais.py:pnais", label: PNAIS (13), step: newton, covariance: scaling}

tables:
  - title: Table II
    published: table-2.csv
    columns:  # `scale` makes the average over two coordinates a sum
      - {label: A mean, target: A, scale: 2}
      - {label: A second moment, target: A, of: squares, scale: 2}
      - {label: A Z, target: A, metric: z_mse}
      - {label: B mean, target: B, scale: 2}
      - {label: B second moment, target: B, of: squares, scale: 2}
      - {label: B Z, target: B, metric: z_mse}
  - title: The ablations against PNAIS
    metric: relative_mse
    columns: target
    versus: PNAIS (13)
