target: [toy5, egg_box]
algorithm:
  - {name: tempered_smc, N: [20, 100]}
  - {name: pis, sigma: 5}
budget: 1000
trials: 5
tables:
  - reduce: piloted
    columns:
      - {label: right, metric: right}
      - {label: log Z, metric: log_z_error}
      - {label: means, metric: mean_error}
      - {label: deviations, metric: deviation_error}
      - {label: CPU, metric: cpu_seconds}
