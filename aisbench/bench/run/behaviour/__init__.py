"""Whether a user's code still does what it did. No one can list all that it reads, so it is tried.

A `witness` is some points with a model's values there, for stores and checkpoints alike. A
`signature` tells whether the workers of one run have the same model, and noise of their own. Before
a run, `review` finds the stored trials that still stand. During it, `oversight` gathers what the
next review needs, and refuses trials that are not independent.
"""
