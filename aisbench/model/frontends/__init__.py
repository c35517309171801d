"""Models from PyMC and NumPyro. Each module imports its library, so import one only on use."""
