# Every key and metric that release 2 adds to a table.
target: [toy5, banana]
algorithm: [pis, apis]
T: 20
sigma: [2, 10]
trials: 6
tables:
  - title: Ranked
    reduce: tuned
    sort: rank
    columns:
      - {label: rank, metric: rank}
      - {label: error, metric: mse}
      - {label: failed, metric: failed}
