# Elvira, Martino, Luengo and Bugallo (2015): Table II.
title: Partial mixtures of 4096 fixed proposals
target: toy5
algorithm: pis
N: 4096
T: 1
sigma: [5, 10]  # the paper states 5
init: {uniform: [-20, 20]}
weighting:
  - {groups: 4096}
  - {groups: 2048}
  - {groups: 1024}
  - {groups: 512}
  - {groups: 256}
  - {groups: 128}
  - {groups: 64}
  - {groups: 32}
  - {groups: 16}
  - {groups: 8}
  - {groups: 4}
  - {groups: 2}
  - {groups: 1}
trials: 500
paper_trials: 500
seed: 1

tables:
  - title: Efficient MIS Table II
    published: efficient-mis-table-2
    where: {sigma: 5}
    rows: &rows
      - {label: groups=4096, weighting: {groups: 4096}}
      - {label: groups=2048, weighting: {groups: 2048}}
      - {label: groups=1024, weighting: {groups: 1024}}
      - {label: groups=512, weighting: {groups: 512}}
      - {label: groups=256, weighting: {groups: 256}}
      - {label: groups=128, weighting: {groups: 128}}
      - {label: groups=64, weighting: {groups: 64}}
      - {label: groups=32, weighting: {groups: 32}}
      - {label: groups=16, weighting: {groups: 16}}
      - {label: groups=8, weighting: {groups: 8}}
      - {label: groups=4, weighting: {groups: 4}}
      - {label: groups=2, weighting: {groups: 2}}
      - {label: groups=1, weighting: {groups: 1}}
    columns: &columns [{label: mean, metric: mse}, {label: Z, metric: z_mse}]
  - title: Efficient MIS Table II at sigma=10
    where: {sigma: 10}
    rows: *rows
    columns: *columns
