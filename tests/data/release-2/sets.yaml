# Several simulated data sets.
target: logistic
algorithm: {name: pis, N: 10, T: 5}
data_sets: 2
trials: 4
