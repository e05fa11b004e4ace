# The 120-state London MSM transmission model, calibrated to two figures for 2012.
name: London MSM transmission
notes: >-
  Two figures cannot fix three parameters, and the shape of incidence is an input, so the ranges
  mostly reflect the priors and the threshold. The 19,440 assumes that 80% were diagnosed.
model: london_transmission
years: {first: 1979, last: 2012}

# From "London MSM simulated epidemic history" (2017), after Public Health England.
data:
  living_diagnosed: {2012: 15552}
  living_with_hiv: {2012: 19440}

# Assumed. With the shipped curve, inc_scale is London's share of infections in UK MSM.
priors:
  inc_scale: {distribution: uniform, min: 0.2, max: 0.7}
  max_diag_rate: {distribution: uniform, min: 0.1, max: 0.8}
  accel_diag_rate: {distribution: uniform, min: 0.02, max: 0.5}

stage1: {runs: 1000, threshold: 0.1, min_accepted: 50}
stage2: {accept: 100, threshold: 0.05, max_runs: 20000}
stage3: {runs: 200, threshold: 0.05}
