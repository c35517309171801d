# What made the store here. Never regenerate it.
target: {python: "angle.py:f", bounds: [[0, 360]], periodic: [0]}
algorithm: auto
budget: 1000
trials: 8
