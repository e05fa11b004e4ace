# A simulated epidemic whose truth is known, with medium data: diagnoses, AIDS and ART, from 1996 on.
# The levels of data and the settings are those of Nakagawa et al. 2016, eAppendix section 5.
name: Simulated epidemic, medium data
notes: >-
  These data are simulated, by the same model that is fitted to them.
  They show what the method can recover, and describe no real population.
seed: 1
years: {first: 1980, last: 2013}

data: pseudo-medium.csv  # every item has weight 1
truth: pseudo-truth.csv  # drawn in the report, and never fitted

# eTable 7.
incidence:
  periods: [1980, 1985, 1990, 1995, 2000, 2005, 2010]
  prior: {distribution: beta, a: 2, b: 4, scale: 1350}
diagnosis:
  periods: [1985, 1992, 2000, 2009]
  prior: {distribution: beta, a: 1, b: 5, scale: 0.16}
  change_prior: {distribution: beta, a: 1, b: 100}

# The care parameters are fixed, at their true values.
priors:
  prop_avoid_testing: 0.0873
  prob_loss_at_diag: 0.0424
  prob_lost: 0.02
  prob_lost_art: 0.148
  rate_return: 0.4
  prob_art: 0.792
  rate_inter: 0.01
  rate_restart: 0.8
  rate_emig: 0.002
  adh_pattern: 1

stage1: {runs: 10000, threshold: 0.3}
stage2: {accept: 100, threshold: 0.2, max_runs: 1000000}
stage3: {runs: 1000, threshold: 0.2}  # the paper left this stage out here
