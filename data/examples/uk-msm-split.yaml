# As uk-msm, with 1980-81 and 1982-84 as separate periods, to allow an early peak of incidence.
# The paper is Nakagawa et al., Epidemiology 2016; the tables named here are in its eAppendix.
name: UK MSM, first period split
notes: >-
  The paper does not print its data. These published figures are fewer items than it used:
  there is no AIDS series and no number on ART.
seed: 1
method: three_stage
years: {first: 1980, last: 2013}
sample_fraction: 0.1  # simulate a tenth of the people and scale the counts back

# Each figure's source is beside it. Diagnoses for 2002 and 2003 were incomplete in theirs.
data: uk-msm.csv
items:
  hiv_diagnoses: {weight: 1}
  seen_for_care: {weight: 0.5}
  median_cd4: {weight: 0.5}
  prop_cd4_below_350: {weight: 0.5}

# eTable 3 and section 4.2. Periods are given by their first years.
incidence:  # i1 to i8: infections a year
  periods: [1980, 1982, 1985, 1990, 1995, 2000, 2005, 2010]
  prior: {distribution: beta, a: 2, b: 4, scale: 9750}
diagnosis:  # d1: probability a quarter; d2 to d4: what is added to it
  periods: [1984, 1992, 2000, 2009]
  prior: {distribution: beta, a: 1, b: 5, scale: 0.16}
  change_prior: {distribution: beta, a: 1, b: 50}

# eTable 4. These are drawn afresh for every run. All rates are probabilities a quarter.
priors:
  prop_avoid_testing: {distribution: beta, a: 9, b: 91}
  prob_loss_at_diag: {distribution: beta, a: 2.5, b: 49.5}
  prob_lost: {distribution: lognormal, median: 0.02, sigma: 0.5, cap: 1}
  prob_lost_art: {distribution: beta, a: 2, b: 10}
  rate_return: {distribution: lognormal, median: 0.4, sigma: 0.1, cap: 1}
  prob_art: {distribution: beta, a: 41, b: 11}
  rate_inter: {distribution: lognormal, median: 0.01, sigma: 0.2, cap: 1}
  rate_restart: {distribution: lognormal, median: 0.8, sigma: 0.1, cap: 1}
  rate_emig: {distribution: lognormal, median: 0.002, sigma: 1, cap: 1}
  adh_pattern: {distribution: categorical, values: [1, 2]}

stage1: {runs: 10000, threshold: 0.3}
stage2: {accept: 100, threshold: 0.2, max_runs: 1000000}
stage3: {runs: 1000, threshold: 0.2}
