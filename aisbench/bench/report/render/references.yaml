# By BibTeX key. `for` has the samplers, targets and printed tables that are from each work.
martino2015apis:
  author: [L. Martino, V. Elvira, D. Luengo, J. Corander]
  title: "An adaptive population importance sampler: learning from uncertainty"
  journal: IEEE Transactions on Signal Processing
  volume: 63
  pages: 4422–4437
  year: 2015
  for: [mis, pis, apis, mapis, toy5, apis_mixture, bimodal, logistic, three_sensors, apis-table-3,
    apis-table-4, apis-table-5, apis-table-6, apis-table-7]
elvira2015efficient:
  author: [V. Elvira, L. Martino, D. Luengo, M. F. Bugallo]
  title: "Efficient multiple importance sampling estimators"
  journal: IEEE Signal Processing Letters
  volume: 22
  pages: 1757–1761
  year: 2015
  for: [efficient-mis-table-2]
elvira2015gapis:
  author: [V. Elvira, L. Martino, D. Luengo, J. Corander]
  title: "A gradient adaptive population importance sampler"
  booktitle: IEEE International Conference on Acoustics, Speech and Signal Processing
  pages: 4075–4079
  year: 2015
  for: [gapis, gapis-table-1]
martino2017lais:
  author: [L. Martino, V. Elvira, D. Luengo, J. Corander]
  title: "Layered adaptive importance sampling"
  journal: Statistics and Computing
  volume: 27
  pages: 599–623
  year: 2017
  for: [lais, parallel_mh, lais-table-9, lais-table-11]
martino2016survey:
  author: [L. Martino, V. Elvira, D. Luengo, F. Louzada]
  title: "Adaptive population importance samplers: a general perspective"
  booktitle: IEEE Sensor Array and Multichannel Signal Processing Workshop
  pages: 1–5
  year: 2016
  for: [survey-table-6]
elvira2017improving:
  author: [V. Elvira, L. Martino, D. Luengo, M. F. Bugallo]
  title: "Improving population Monte Carlo: alternative weighting and resampling schemes"
  journal: Signal Processing
  volume: 131
  pages: 77–91
  year: 2017
  for: [dm_pmc, gr_pmc, lr_pmc, smc, wide_mixture, ar4, six_sensors, improving-pmc-table-2,
    improving-pmc-table-3, improving-pmc-table-4, improving-pmc-table-5, improving-pmc-table-6,
    improving-pmc-figure-6]
koblents2013mixture:
  author: [E. Koblents, J. Míguez]
  title: "A population Monte Carlo scheme for computational inference in high dimensional spaces"
  booktitle: IEEE International Conference on Acoustics, Speech and Signal Processing
  pages: 6318–6322
  year: 2013
  for: [mixture_pmc, narrow_mixture, nonlinear-mpmc-table-4]
koblents2015npmc:
  author: [E. Koblents, J. Míguez]
  title: "A population Monte Carlo scheme with transformed weights and its application to stochastic kinetic models"
  journal: Statistics and Computing
  volume: 25
  pages: 407–425
  year: 2015
  for: [npmc, multiscale_pmc, mixture_means, lotka_volterra, reaction_network, npmc-table-5,
    npmc-table-6]
elvira2023gramis:
  author: [V. Elvira, É. Chouzenoux, Ö. D. Akyildiz, L. Martino]
  title: "Gradient-based adaptive importance samplers"
  journal: Journal of the Franklin Institute
  volume: 360
  pages: 9490–9514
  year: 2023
  for: [gramis, banana, generalized_gaussian_mixture, gramis-table-3, gramis-table-5]
cappe2004pmc:
  author: [O. Cappé, A. Guillin, J.-M. Marin, C. P. Robert]
  title: "Population Monte Carlo"
  journal: Journal of Computational and Graphical Statistics
  volume: 13
  pages: 907–929
  year: 2004
  for: [pmc, multiscale_pmc]
cappe2008mixture:
  author: [O. Cappé, R. Douc, A. Guillin, J.-M. Marin, C. P. Robert]
  title: "Adaptive importance sampling in general mixture classes"
  journal: Statistics and Computing
  volume: 18
  pages: 447–459
  year: 2008
  for: [mixture_pmc]
cornuet2012amis:
  author: [J.-M. Cornuet, J.-M. Marin, A. Mira, C. P. Robert]
  title: "Adaptive multiple importance sampling"
  journal: Scandinavian Journal of Statistics
  volume: 39
  pages: 798–812
  year: 2012
  for: [amis]
elvira2022optimized:
  author: [V. Elvira, É. Chouzenoux]
  title: "Optimized population Monte Carlo"
  journal: IEEE Transactions on Signal Processing
  volume: 70
  pages: 2489–2501
  year: 2022
  for: [o_pmc]
ellaham2018cais:
  author: [Y. El-Laham, V. Elvira, M. F. Bugallo]
  title: "Robust covariance adaptation in adaptive importance sampling"
  journal: IEEE Signal Processing Letters
  volume: 25
  pages: 1049–1053
  year: 2018
  for: [cais]
delmoral2006smc:
  author: [P. Del Moral, A. Doucet, A. Jasra]
  title: "Sequential Monte Carlo samplers"
  journal: Journal of the Royal Statistical Society, Series B
  volume: 68
  pages: 411–436
  year: 2006
  for: [tempered_smc]
neal2001annealed:
  author: [R. M. Neal]
  title: "Annealed importance sampling"
  journal: Statistics and Computing
  volume: 11
  pages: 125–139
  year: 2001
  for: [annealed_is]
lange2023nautilus:
  author: [J. U. Lange]
  title: "nautilus: boosting Bayesian importance nested sampling with deep learning"
  journal: Monthly Notices of the Royal Astronomical Society
  volume: 525
  pages: 3181–3194
  year: 2023
  for: [nautilus, loggamma, rosenbrock]
speagle2020dynesty:
  author: [J. S. Speagle]
  title: "dynesty: a dynamic nested sampling package for estimating Bayesian posteriors and evidences"
  journal: Monthly Notices of the Royal Astronomical Society
  volume: 493
  pages: 3132–3158
  year: 2020
  for: [dynesty]
foremanmackey2013emcee:
  author: [D. Foreman-Mackey, D. W. Hogg, D. Lang, J. Goodman]
  title: "emcee: the MCMC hammer"
  journal: Publications of the Astronomical Society of the Pacific
  volume: 125
  pages: 306–312
  year: 2013
  for: [emcee]
neal2003slice:
  author: [R. M. Neal]
  title: "Slice sampling"
  journal: The Annals of Statistics
  volume: 31
  pages: 705–767
  year: 2003
  for: [funnel]
feroz2009multinest:
  author: [F. Feroz, M. P. Hobson, M. Bridges]
  title: "MultiNest: an efficient and robust Bayesian inference tool for cosmology and particle physics"
  journal: Monthly Notices of the Royal Astronomical Society
  volume: 398
  pages: 1601–1614
  year: 2009
  for: [gaussian_shells, egg_box]
skilling2006nested:
  author: [J. Skilling]
  title: "Nested sampling for general Bayesian computation"
  journal: Bayesian Analysis
  volume: 1
  pages: 833–859
  year: 2006
  for: [spike_and_slab]
midgley2023flow:
  author: [L. I. Midgley, V. Stimper, G. N. C. Simm, B. Schölkopf, J. M. Hernández-Lobato]
  title: "Flow annealed importance sampling bootstrap"
  booktitle: International Conference on Learning Representations
  year: 2023
  for: [many_well]
blessing2024beyond:
  author: [D. Blessing, X. Jia, J. Esslinger, F. Vargas, G. Neumann]
  title: "Beyond ELBOs: a large-scale evaluation of variational methods for sampling"
  booktitle: International Conference on Machine Learning
  pages: 4205–4229
  year: 2024
  for: [forty_gaussians, student_mixture]
rubin1981schools:
  author: [D. B. Rubin]
  title: "Estimation in parallel randomized experiments"
  journal: Journal of Educational Statistics
  volume: 6
  pages: 377–401
  year: 1981
  for: [eight_schools]
wolberg1995cancer:
  author: [W. H. Wolberg, W. N. Street, O. L. Mangasarian]
  title: "Breast Cancer Wisconsin (Diagnostic)"
  howpublished: UCI Machine Learning Repository
  year: 1995
  for: [breast_cancer]
