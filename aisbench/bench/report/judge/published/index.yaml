# For each printed table, in the order of the manual:
#   paper, name       what to call it
#   trials            how many trials a printed value averages
#   unpublished_data  a verdict then needs runs on several data sets
#   samplers          rows (the default), columns, or none if it sets no samplers against each other
#   higher_is_better, no_winner   the columns in which the least value does not win
#   precision         how far a value may be off, where that is more than its last digit
#   repeats           by the table that printed them first, the rows that hold copies. A copy has the
#                     same digits in the same column.
#   explained         demonstrated causes, for all values, or those in `columns` and `rows`. A cause
#                     holds only while the printed value, `times` a factor, agrees with our entry, or
#                     with the one at `as_row` and `as_column` in the experiment's table of the title
#                     `as_table`, or else in any.
# A row is named by the start of its label.
apis-table-3:
  paper: &apis Martino et al. (2015)
  name: APIS III
  trials: 2000
  explained:
    - rows: [MAPIS]
      columns: [sigma=20]
      times: 10
      reason: >-
        The MAPIS values at sigma=20 agree once multiplied by ten, which also brings them in line
        with the APIS rows and with Table IV.
apis-table-4: {paper: *apis, name: APIS IV, trials: 2000}
apis-table-5:
  paper: *apis
  name: APIS V
  trials: 1000
  samplers: columns
  explained:
    - rows: [dim=10]
      as_table: The 10-D rows of APIS Table V by the first coordinate alone
      reason: >-
        In 10-D this is the error of the first coordinate, though the paper says that it averages
        over all. That reading was found after the fact, and then held on another seed.
apis-table-6: {paper: *apis, name: APIS VI, trials: 3000, unpublished_data: true}
apis-table-7: {paper: *apis, name: APIS VII, trials: 3000, unpublished_data: true}
efficient-mis-table-2:
  paper: Elvira, Martino, Luengo and Bugallo (2015)
  name: Efficient MIS II
  trials: 500
  explained:
    - as_table: Efficient MIS Table II at sigma=10
      reason: These values are those of sigma=10, where the paper states 5.
gapis-table-1:
  paper: Elvira, Martino, Luengo and Corander (2015)
  name: GAPIS 1
  trials: 1000
  repeats: {apis-table-3: [MIS, PIS, APIS, PMC]}
  explained: &not_the_best
    - rows: [APIS]
      columns: [sigma=5]
      as_row: APIS T_a=2000
      reason: The APIS value at sigma=5 is that of PIS (T_a = T), not of the best T_a.
    - rows: [APIS]
      columns: [sigma=10]
      as_row: APIS T_a=2
      reason: The APIS value at sigma=10 is that of T_a=2, not of the best T_a.
lais-table-9:
  paper: &lais Martino et al. (2017)
  name: LAIS 9
  trials: 2000
  repeats: {apis-table-3: [MIS, PIS, AMIS, PMC, DM-PMC]}
  explained:
    - rows: [LAIS]
      as_table: LAIS Table 9, drawing before the first move
      reason: These values fit drawing at the first means, where the paper's algorithm moves first.
lais-table-11:
  paper: *lais
  name: LAIS 11
  trials: 2000
  explained:
    - as_table: LAIS Table 11 as the error of 1/Z
      reason: These are errors of 1/Z, which the authors' demo returns, and not of Z.
    - rows: [LAIS]
      as_table: LAIS Table 11 as the error of 1/Z, drawing before the first move
      reason: These are errors of 1/Z, and fit drawing at the first means, as in Table 9.
survey-table-6:
  paper: Martino et al. (2016)
  name: Survey VI
  trials: 500
  repeats: {apis-table-3: [PMC, AMIS, APIS], lais-table-9: [AMIS, LAIS], gapis-table-1: [GAPIS]}
  explained: *not_the_best
improving-pmc-table-2:
  paper: &pmc Elvira et al. (2017)
  name: Impr. PMC 2
  trials: 200000
  samplers: none
  explained:
    - rows: [variance]
      columns: [scenario 2 DM]
      times: 10
      reason: By quadrature the DM variance in scenario 2 is 0.099, ten times the printed value.
improving-pmc-table-3:
  paper: *pmc
  name: Impr. PMC 3
  trials: 500
  explained:
    - rows: [PMC, DM-PMC, GR-PMC, LR-PMC]
      columns: [sigma=2]
      as_column: sigma=3
      reason: In the PMC rows, the column headed sigma=2 agrees with our runs at sigma=3.
    - rows: [LR-SMC K=5]
      as_row: LR-PMC K=5
      reason: The whole LR-SMC K=5 row agrees with our LR-PMC K=5, which is the same without moves.
improving-pmc-table-4: {paper: *pmc, name: Impr. PMC 4, trials: 200}
improving-pmc-figure-6: {paper: *pmc, name: Impr. PMC Fig. 6, trials: 200, precision: 0.005}
improving-pmc-table-5: {paper: *pmc, name: Impr. PMC 5, trials: 500, unpublished_data: true}
improving-pmc-table-6: {paper: *pmc, name: Impr. PMC 6, trials: 500, unpublished_data: true}
nonlinear-mpmc-table-4:
  paper: Koblents and Míguez (2013)
  name: Nonlin. MPMC 4
  trials: 10000
  higher_is_better: [group 1 %]
  no_winner: [group 2 %, group 3 %]
npmc-table-5: {paper: &npmc Koblents and Míguez (2015), name: NPMC 5, trials: 10000}
npmc-table-6: {paper: *npmc, name: NPMC 6, trials: 1, unpublished_data: true, samplers: none}
gramis-table-3: {paper: &gramis Elvira et al. (2023), name: GRAMIS 3, trials: 100, samplers: columns}
gramis-table-5:
  paper: *gramis
  name: GRAMIS 5
  trials: 100
  samplers: columns
  explained:
    - columns: [GRAMIS]
      as_table: GRAMIS Table 5 with a Hessian that lacks a cross term
      reason: The paper's Hessian lacks a cross term, as the ellipses of its Figure 2 show.
