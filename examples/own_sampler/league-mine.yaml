# Joins the classics' league. budget, sigma and init come from the bundled config.
extends: suite
baselines: reference
algorithm: {python: mine.py:follower, label: Follower, K: 1000}
