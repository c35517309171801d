# Joins the league on the standard problems, with a grid of three like the others.
extends: hard
baselines: reference
algorithm: {python: elite.py:elite, label: Elite, share: [0.1, 0.2, 0.4]}
