"""A logistic regression on real data. `breast_cancer.csv` names their source."""

import json
from pathlib import Path

import numpy as np
import scipy

from ...kernels import Array
from ...kernels.targets.likelihoods import logistic_log_likelihood
from .posterior import Moments, Posterior

DATA = Path(__file__).with_name("breast_cancer.csv")
TRUTH = DATA.with_suffix(".json")  # which `tools/breast_cancer.py` writes


class BreastCancer(Posterior):
    """A logistic regression on 30 measurements of 569 tumours (Wolberg et al. 1995)."""

    version = 1

    def __init__(self) -> None:
        table = np.loadtxt(DATA, delimiter=",", encoding="utf-8")
        features, is_benign = table[:, :-1], table[:, -1:]
        standardised = (features - features.mean(axis=0)) / features.std(axis=0)
        # An observation's likelihood is the logistic function of its signed row times x.
        self.signed = np.c_[np.ones(len(table)), standardised] * (2 * is_benign - 1)
        super().__init__([scipy.stats.norm()] * self.signed.shape[1])

    def log_likelihood(self, x: Array) -> Array:
        return logistic_log_likelihood(x.T.copy()[None], self.signed)[0]

    def integrate(self) -> Moments:
        truth = json.loads(TRUTH.read_text("utf-8"))
        return Moments(np.array(truth["mean"]), np.array(truth["deviations"]), truth["log_z"])
