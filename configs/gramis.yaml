# Elvira, Chouzenoux, Akyildiz and Martino (2023): Table 5.
title: Six samplers on the banana
target:
  - {name: banana, dim: 5}
  - {name: banana, dim: 20}
  - {name: banana, dim: 50}
  # The paper's Figure 2 shows that its Hessian lacks a cross term.
  - {name: banana, dim: 5, cross_terms: 1}
  - {name: banana, dim: 20, cross_terms: 1}
  - {name: banana, dim: 50, cross_terms: 1}
N: 50
K: 20
T: 20
sigma: 1
init: {uniform: [-4, 4]}
estimator: last_half
trials: 100
paper_trials: 100
seed: 1

algorithm:
  - {name: gr_pmc, label: GR-PMC}
  - {name: lr_pmc, label: LR-PMC}
  - {name: amis, label: AMIS, K: 500, T: 40}
  - {name: o_pmc, label: O-PMC}
  # The paper's settings for GAPIS are not known. The curvature reaches 1000 among the first means,
  # so a larger rate diverges.
  - {name: gapis, label: GAPIS, rate: 0.001}
  - {name: gramis, label: GRAMIS, repulsion: 0}

tables:
  - title: GRAMIS Table 5
    published: gramis-table-5
    where: {cross_terms: 2}
    rows: dim
    columns: label
  - title: GRAMIS Table 5 with a Hessian that lacks a cross term
    where: {cross_terms: 1}
    rows: dim
    columns: label
