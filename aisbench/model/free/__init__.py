"""Free coordinates: a smooth map from all of Rⁿ to a model's parameters, with its Jacobian.

They are standard normal under the prior: exactly for the commonest priors, and nearly for the rest.
The density in them is exact in either case.
"""
