# Constants of the Synthesis-like model. A campaign's `constants` are laid over these: blocks merge
# key by key, lists are replaced whole, and null removes an era or a toxicity.
#
# A step is 3 months. Probabilities are per step; rates are per year. Viral load is log10 copies/ml.
# A list of bands is [[lower limit, value], ...].
#
# [V6]          Nakagawa et al., Epidemiology 2016, eAppendix
# [AF-doc]      The later African HIV Synthesis model: UCL's "Model details", December 2023
# [AF-2020]     The same model's public program, May 2020
# [AF]          Both of those, in agreement
# [Pub]         The named publication
# [Unverified]  From memory; no source was opened
# [Assumption]  This project's choice

population:
  share_of_women: 0
  age: {median: 30, sigma: 0.29, min: 15, max: 75}  # at infection; [Assumption], fitted to CASCADE
  hbv: 0.03  # [AF-2020]
  hcv: 0.02  # [AF-2020]
  smoking: 0.4  # [Unverified]

infection:
  set_point: {mean: 4.075, sd: 0.5, per_year_of_age: 0.005, in_women: -0.2}  # [AF]
  # The square root of the first CD4 count. [AF], but the intercept is an [Assumption] for Europe,
  # chosen by looking at the validation targets; [AF] has 27.5.
  root_cd4: {intercept: 30, per_log_viral_load: -1.5, per_year_of_age: -0.05, sd: 2}
  cd4: {min: 324, max: 1500}  # [AF-2020]
  reference_age: 35  # [AF]

progression:  # [AF]
  highest_viral_load: 6.5
  viral_load_rise: 0.02275
  viral_load_factor: 1  # gx
  viral_load_rise_per_year_of_age: 0.00075
  viral_load_sd: 0.05
  x4_per_copy: 4.0e-7
  x4_drift: -0.25
  cd4_factor: 1  # fx
  root_cd4_sd: 1.2
  root_cd4_drift: [[0, 0], [3, -0.022], [3.5, -0.085], [4, -0.40], [5, -0.85], [5.5, -1.30], [6, -1.75]]

measurement:
  root_cd4_sd: 1.7  # [AF]
  viral_load_sd: 0.22  # [AF-2020]
  viral_load_from: 1996  # [Assumption]

disease:
  aids_rate_by_cd4:  # [AF]
    [[0, 2.50], [10, 1.80], [20, 1.10], [30, 0.80], [40, 0.50], [50, 0.40], [60, 0.32], [70, 0.28],
     [80, 0.23], [90, 0.20], [100, 0.17], [125, 0.13], [150, 0.10], [175, 0.080], [200, 0.065],
     [225, 0.055], [250, 0.045], [275, 0.037], [300, 0.030], [325, 0.025], [350, 0.022],
     [375, 0.020], [400, 0.016], [450, 0.013], [500, 0.010], [650, 0.002]]
  factor_by_viral_load: [[0, 0.2], [3, 0.3], [4, 0.6], [4.5, 0.9], [5, 1.2], [5.5, 1.6]]  # [AF]
  reference_age: 38  # [AF]
  age_exponent: 1.2  # [AF]
  factor_by_drugs: [0.9, 0.85, 0.6]  # one, two, three or more; [V6]
  prophylaxis_factor: 0.8  # [AF]
  symptoms_factor: 5  # [AF] for WHO stage 3; taking it for CDC-B is an [Assumption]
  death_factor: 0.25  # [AF]
  death_factor_with_aids: 2  # [Assumption], chosen by looking at the validation targets
  aids_share_of_deaths: 0.85  # [AF]
  liver_death_factor: 0.1666667  # [AF-2020]

mortality:
  factor_off_art: 2  # [V6]
  factor_on_art: 1.3  # [V6]
  smoker_factor: 1.43  # [Assumption]; with the next, it leaves the average as it is
  non_smoker_factor: 0.71
  use: [[0, uk_2005_10]]  # which life table holds from which year; [Assumption]
  # Deaths per 1,000 person-years, from each age. [Pub] UN World Population Prospects 2017
  ages: [15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95]
  life_tables:
    uk_1980_85:
      men: [0.778, 0.868, 0.858, 0.983, 1.38, 2.38, 4.3, 7.7, 13.7, 22.6, 35.9, 57.6, 90.2, 139, 204, 293, 397]
      women: [0.306, 0.337, 0.426, 0.595, 0.939, 1.57, 2.73, 4.64, 7.62, 12.1, 18.8, 30.7, 51.4, 88.5, 146, 231, 342]
    uk_1995_2000:
      men: [0.61, 0.901, 0.969, 1.1, 1.37, 2.03, 3.17, 5.21, 8.87, 14.9, 25.5, 42.9, 68.5, 111, 175, 271, 386]
      women: [0.272, 0.319, 0.369, 0.515, 0.809, 1.31, 2.08, 3.37, 5.4, 8.83, 15, 25.7, 42.5, 72.9, 125, 210, 323]
    uk_2005_10:
      men: [0.462, 0.697, 0.779, 1.01, 1.35, 1.9, 2.79, 4.39, 6.89, 11, 17.7, 28.7, 49, 84.3, 142, 235, 356]
      women: [0.218, 0.254, 0.324, 0.468, 0.721, 1.16, 1.82, 2.92, 4.44, 6.97, 11.1, 18.7, 33.1, 60, 107, 187, 302]
    uk_2010_15:
      men: [0.325, 0.511, 0.636, 0.838, 1.2, 1.76, 2.51, 3.8, 6.11, 9.6, 15, 25.3, 41.6, 73.7, 128, 215, 335]
      women: [0.16, 0.215, 0.294, 0.441, 0.666, 1.05, 1.62, 2.61, 4.07, 6.27, 9.86, 16.6, 28.8, 53.7, 98.7, 176, 289]

diagnosis:
  with_aids: 0.9  # [Assumption]
  with_symptoms: 0.6  # [Assumption], chosen to match a published CD4 count at diagnosis
  primary_factor: 4  # [Assumption], chosen to match the UK's share of recent infections
  avoider_factor: 0.1  # [V6]

care:  # [V6]. Lists are for a lifelong mean adherence that is high, medium and low.
  loss_factors: [1, 1.5, 2]
  loss_on_interruption_factors: [1, 2, 3]
  return_factors: [1, 0.5, 0.3333333]
  return_with_aids: 0.8
  start_with_aids: 0.9
  interruption_factors: [1, 1.5, 2]
  interruption_toxicity_factor: 2
  interruption_per_year_of_age: -0.02  # on the log scale; [Assumption]
  interruption_reference_age: 40  # [Assumption]
  interruption_factor_after_a_year: 1  # [AF-2020] has 0.5; V6 does not mention it
  hidden_interruptions: 0.5
  restart_factor_with_symptoms: 2
  restart_factor_with_aids: 3
  prophylaxis: {start: 1989, cd4_below: 200, probability: 0.8}  # 0.8 is [AF-2020]; else [Assumption]

art:
  # AIDS or symptoms make anyone eligible from the first era. All regimens are an [Assumption].
  # cd4_below: null means any CD4 count.
  eras:
    monotherapy:  # the date is [Pub], FDA; the threshold an [Assumption]
      {start: 1987, cd4_below: 200, regimens: [{drugs: [ZDV]}]}
    dual_therapy:  # [Assumption]
      {start: 1992, cd4_below: 200, regimens: [{drugs: [ZDV, ddI]}]}
    triple_therapy:  # the date is [Pub]; the threshold [Unverified]
      {start: 1996.5, cd4_below: 350, regimens: [{drugs: [ZDV, 3TC, IDV]}]}
    nnrti:  # [Unverified]
      start: 1999
      cd4_below: 350
      regimens: [{drugs: [ZDV, 3TC, EFV], share: 0.7}, {drugs: [ZDV, 3TC, NVP], share: 0.3}]
    deferred:  # BHIVA's 200-350 is [Unverified]; 250 is an [Assumption]
      start: 2001
      cd4_below: 250
      regimens: [{drugs: [ZDV, 3TC, EFV], share: 0.8}, {drugs: [ZDV, 3TC, LPV/r], share: 0.2}]
    tenofovir:  # as above
      start: 2005
      cd4_below: 250
      regimens: [{drugs: [TDF, 3TC, EFV], share: 0.8}, {drugs: [TDF, 3TC, LPV/r], share: 0.2}]
    earlier_start:  # [Pub] BHIVA 2012; its start in 2008 is [Unverified]
      start: 2008
      cd4_below: 350
      regimens:
        - {drugs: [TDF, 3TC, EFV], share: 0.7}
        - {drugs: [TDF, 3TC, ATV/r], share: 0.15}
        - {drugs: [TDF, 3TC, DRV/r], share: 0.15}
    treat_all:  # [Pub] BHIVA 2015
      {start: 2015.5, cd4_below: null, regimens: [{drugs: [TDF, 3TC, DTG]}]}
  move_up: 0.5  # from one or two drugs to the era's regimen; this and the rest are an [Assumption]
  failure: {copies: 500, steps_on_regimen: 2, measurements: 2}
  switch: 0.5
  resistance_test: {start: 2000, level: 0.5}

adherence:  # [AF-2020]; that these five patterns are V6's five is an [Assumption]
  patterns:  # groups as [share, mean, sd]
    - [[0.03, 0.10, 0.20], [0.03, 0.79, 0.20], [0.14, 0.90, 0.06], [0.80, 0.95, 0.05]]
    - [[0.05, 0.10, 0.20], [0.10, 0.79, 0.20], [0.27, 0.90, 0.06], [0.38, 0.90, 0.05], [0.20, 0.95, 0.05]]
    - [[0.15, 0.10, 0.20], [0.15, 0.70, 0.20], [0.50, 0.90, 0.06], [0.20, 0.95, 0.05]]
    - [[0.20, 0.10, 0.20], [0.20, 0.79, 0.20], [0.40, 0.90, 0.06], [0.20, 0.95, 0.05]]
    - [[0.30, 0.10, 0.20], [0.30, 0.60, 0.20], [0.10, 0.70, 0.06], [0.30, 0.90, 0.05]]
  toxicity: {probability: 0.5, change: -0.05}
  after_aids: -0.1
  lapse: {probability: 0.01, on_boosted_pi: 0.1, change: -0.6}
  on_nnrti: 0.1
  high_from: 0.8  # [AF]
  medium_from: 0.5  # [AF]

response:  # [AF-2020]
  # Rows: the phase, then the adherence band (H, M, L); in phase 2 the previous band and then this
  # one. Columns: 3 or more, 2.75, 2.5 ... 0.25, 0 active drugs.
  phase_2_viral_load: 4
  viral_load_sd: 0.5
  viral_load:  # "=x" is the new mean; a plain number is added to the highest viral load so far
    "1_H": [-3, -2.6, -2.2, -1.8, -1.5, -1.25, -0.9, -0.8, -0.7, -0.55, -0.4, -0.3, -0.2]
    "1_M": [-2, -1.6, -1.2, -1.1, -0.9, -0.8, -0.6, -0.5, -0.4, -0.25, -0.1, -0.05, -0.05]
    "1_L": [-0.5, -0.4, -0.3, -0.25, -0.2, -0.15, 0, 0.05, 0.1, 0.1, 0.1, 0.1, 0]
    "2_HH": ["=1.0", "=1.0", "=1.2", "=1.4", "=2.0", "=2.7", -1.7, -1.15, -0.9, -0.75, -0.6, -0.4, -0.2]
    "2_MH": ["=1.2", "=1.2", "=1.2", "=1.4", -2, -1.6, -1.2, -1.05, -0.9, -0.7, -0.5, -0.35, -0.2]
    "2_LH": ["=1.2", "=1.2", "=1.2", "=1.4", -2, -1.6, -1.2, -1, -0.9, -0.7, -0.5, -0.2, -0.2]
    "2_HM": ["=1.2", "=1.6", "=1.8", "=2.2", "=2.4", -2.4, -1.5, -0.9, -0.7, -0.55, -0.4, -0.3, -0.05]
    "2_MM": ["=2.5", "=2.5", "=2.5", "=2.5", -1.2, -1.1, -0.8, -0.65, -0.5, -0.35, -0.2, -0.05, -0.05]
    "2_LM": [-2, -1.8, -1.5, -1.35, -1.2, -1.1, -0.8, -0.65, -0.5, -0.2, -0.2, -0.05, -0.05]
    "2_L": [-0.5, -0.4, -0.3, -0.25, -0.2, -0.15, -0.1, -0.05, 0, 0, 0, 0, 0]
    "3_H": ["=1.0", "=1.0", "=1.2", "=1.4", -2.5, -2, -1.4, -1.15, -0.9, -0.75, -0.6, -0.3, -0.2]
    "3_M": ["=1.2", "=1.2", "=1.2", "=1.6", -1.2, -1, -0.7, -0.6, -0.5, -0.4, -0.3, -0.1, -0.05]
    "3_L": [-0.5, -0.4, -0.3, -0.25, -0.2, -0.2, -0.1, -0.1, -0.1, -0.1, -0.1, 0, 0]
  cd4_change:
    "1_H": [180, 80, 40, 35, 30, 25, 20, 17, 13, 10, 5, -2, -15]
    "1_M": [30, 30, 23, 20, 15, 13, 10, 8, 5, 3, 0, -7, -17]
    "1_L": [5, 4, 3, 2, 1, -1, -3, -6, -10, -11, -12, -13, -18]
    "2_HH": [30, 28, 25, 23, 21, 19, 3, -5, -9, -10.5, -12, -14, -15]
    "2_MH": [30, 28, 25, 23, 7.5, 1.5, -4.5, -7, -9, -11, -13, -14.5, -15]
    "2_LH": [30, 28, 25, 23, 7.5, 1.5, -4.5, -7.5, -9, -11, -13, -16, -15]
    "2_HM": [15, 13, 10, 8, 7, 4, 0, -9, -11, -12.5, -14, -15, -17]
    "2_MM": [15, 13, 10, 8, -4.5, -6, -10, -11.5, -13, -14.5, -16, -17.5, -17]
    "2_LM": [7.5, 4.5, 0, -2, -4.5, -6, -10, -11.5, -13, -16, -16, -17.5, -17]
    "2_L": [-13, -14, -15, -15.5, -16, -16.5, -17, -17.5, -18, -18, -18, -18, -18]
    "3_H": [30, 28, 25, 23, 21, 19, 3, -5, -9, -10.5, -12, -12, -15]
    "3_M": [15, 13, 10, 8, -4.5, -7.5, -10, -12, -13, -14, -15, -15, -17]
    "3_L": [-13, -14, -15, -15.5, -16, -16.5, -17, -17, -18, -17, -17, -17, -18]
  mutation_risk:  # times the mean viral load. Three irregular cells are smoothed: [Assumption]
    "1_H": [0.002, 0.01, 0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.45, 0.5, 0.5, 0.5]
    "1_M": [0.15, 0.15, 0.2, 0.25, 0.3, 0.3, 0.3, 0.35, 0.4, 0.45, 0.5, 0.5, 0.5]
    "2_H": [0.002, 0.01, 0.03, 0.05, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.5, 0.5]
    "2_LH": [0.05, 0.05, 0.03, 0.05, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.5, 0.5]
    "2_M": [0.1, 0.15, 0.2, 0.2, 0.3, 0.3, 0.3, 0.35, 0.4, 0.45, 0.5, 0.5, 0.5]
    "3_H": [0.002, 0.01, 0.03, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.45, 0.5, 0.5, 0.5]
    "3_M": [0.15, 0.18, 0.2, 0.25, 0.3, 0.3, 0.3, 0.35, 0.4, 0.45, 0.5, 0.5, 0.5]
  low_adherence_mutation_risk: 0.05  # on an NNRTI with any active drug, the M row applies instead
  recovery_sigma: 0.2  # [AF]
  recovery_divisors: [1.25, 4, 12]  # for a recovery factor over 1, after 1, 3 and 5 years
  cd4_reference_age: 40
  cd4_per_year_of_age: -0.3
  cd4_on_boosted_pi: 3
  cd4_in_women: 2
  cd4_on_failing_nnrti: -6  # with 2 active drugs or fewer
  gain_factors: [0.85, 0.7]  # from a CD4 count of 100, and of 200
  ceiling: {log_mean: 6.6, sigma: 0.25, sd: 50}  # [AF-doc] has 7.3 for 6.6

interruption:  # [AF]
  cd4_change:  # by viral load, in each of the first three steps off ART
    - [[0, -120], [4.5, -160], [5, -200]]
    - [[0, -80], [4.5, -90], [5, -100]]
    - [[0, -60], [4.5, -70], [5, -80]]
  cd4_sd: 10
  far_above_nadir: 300  # while this holds, the first step's values apply

# reversion: the chance of leaving majority virus without a selecting drug, [AF-doc]. A mutation is
# selected by the drugs that give rise to it, and by every drug of its class if one is named.
# on_interruption: the chance that stopping that class gives it, [AF-2020].
# An exclusive mutation arises only in the absence of the other exclusive ones, [AF-2020].
mutations:
  TAM: {reversion: 0.4, count: 6}
  M184V: {reversion: 0.8}
  K65R: {reversion: 0.6}
  L74V: {reversion: 0.6}
  Q151M: {reversion: 0.6}
  K103N: {reversion: 0.05, drug_class: NNRTI, exclusive: true, on_interruption: 0.018}
  Y181C: {reversion: 0.05, drug_class: NNRTI, exclusive: true, on_interruption: 0.006}
  G190A: {reversion: 0.05, drug_class: NNRTI, exclusive: true, on_interruption: 0.006}
  PR32: {reversion: 0.2, drug_class: PI}
  PR46: {reversion: 0.2, drug_class: PI}
  PR47: {reversion: 0.2, drug_class: PI}
  PR50L: {reversion: 0.2, drug_class: PI}
  PR50V: {reversion: 0.2, drug_class: PI}
  PR54: {reversion: 0.2, drug_class: PI}
  PR76: {reversion: 0.2, drug_class: PI}
  PR82: {reversion: 0.2, drug_class: PI}
  PR84: {reversion: 0.2, drug_class: PI}
  PR88: {reversion: 0.2, drug_class: PI}
  PR90: {reversion: 0.2, drug_class: PI}
  IN_primary: {reversion: 0.2, drug_class: integrase}
  IN_secondary: {reversion: 0.2, drug_class: integrase}

transmitted_resistance:  # [Assumption], after UK subtype B in [Pub] BMJ 2012
  prevalence: [[1990, 0], [2002, 0.15], [2007, 0.10]]  # linear between these years
  mutations: {TAM: 0.5, K103N: 0.3, PR90: 0.15, M184V: 0.05}
  reversion: 0.015  # [AF-doc]

# start: first UK use, [Unverified].
# risks: each mutation's chance at a mutation opportunity.
# resistance: the highest level applies for which `at_least` (default 1) of `of` were ever present.
# toxicities: [AF-doc] table S22; for NVP, LPV/r and DRV/r [AF-2020]; death rates [AF-2020]. Early
#   values hold for the first `early_steps` (default 4) on the drug. Giving ddI and IDV those of
#   LPV/r, RAL those of DTG, and DRV/r the replacement values of ATV/r is an [Assumption].
drugs:
  ZDV:  # [AF]
    drug_class: NRTI
    start: 1987
    potency: 1
    risks:
      TAM: {probability: 0.20, two_at_once: 0.01, if_taking: 3TC, then: 0.12}
      Q151M: {probability: 0.02}
    resistance:
      - {level: 0.25, of: [TAM]}
      - {level: 0.5, of: [TAM], unless_taking: 3TC, and_has: M184V}
      - {level: 0.5, of: [TAM], at_least: 3}
      - {level: 0.75, of: [TAM], at_least: 3, unless_taking: 3TC, and_has: M184V}
      - {level: 0.75, of: [TAM], at_least: 5}
      - {level: 1, of: [TAM], at_least: 5, unless_taking: 3TC}
      - {level: 0.75, of: [Q151M]}
    toxicities:
      nausea: {onset: 0.03, early_factor: 5, persists: 0.5, replaced: 0.08}
      anaemia: {onset: 0.03, early_factor: 1.5, persists: 0.2, replaced: 0.05}
      headache: {onset: 0.10, early_factor: 1.5, persists: 0.4, replaced: 0.02}
      lipodystrophy: {onset: 0.015, persists: 1, replaced: 0.01}
      lactic_acidosis: {onset: 0.0002, persists: 0, replaced: 1, death_rate: 0.10}
  ddI:  # [Assumption]
    drug_class: NRTI
    start: 1992
    potency: 1
    risks: {L74V: {probability: 0.05}, K65R: {probability: 0.02}}
    resistance: [{level: 0.75, of: [L74V, K65R, Q151M]}, {level: 0.5, of: [TAM], at_least: 3}]
    toxicities: &as_lopinavir
      nausea: {onset: 0.03, early_factor: 5, persists: 0.5, replaced: 0.05}
      diarrhoea: {onset: 0.02, early_factor: 2.5, persists: 0.5, replaced: 0.05}
  3TC:  # [AF]; stands for FTC too
    drug_class: NRTI
    start: 1996
    potency: 1
    risks: {M184V: {probability: 0.8}}
    resistance: [{level: 0.75, of: [M184V]}, {level: 0.25, of: [K65R, Q151M]}]
  TDF:  # [AF]; 0.02 is [AF-2020]
    drug_class: NRTI
    start: 2002
    potency: 1
    risks: {K65R: {probability: 0.10, if_taking: ZDV, then: 0.02}}
    resistance:
      - {level: 0.75, of: [K65R]}
      - {level: 0.5, of: [TAM], at_least: 2}
      - {level: 0.75, of: [TAM], at_least: 4, unless_taking: 3TC, and_has: M184V}
    toxicities:
      renal: {onset: 0.0035, persists: 1, replaced: 0.20, death_rate: 0.005}
  NVP:  # [AF-2020]; the potency is [AF-doc]
    drug_class: NNRTI
    start: 1998
    potency: 1
    risks: {K103N: {probability: 0.2}, Y181C: {probability: 0.4}, G190A: {probability: 0.2}}
    resistance: [{level: 1, of: [K103N, Y181C, G190A]}]
    toxicities:
      rash: {onset: 0.10, early_only: true, early_steps: 2, persists: 0, replaced: 0.15}
      hepatitis: {onset: 0.02, early_only: true, early_steps: 2, persists: 0, replaced: 0.10}
  EFV:  # [AF]; the potency is [AF-doc], and 1.5 in [AF-2020]
    drug_class: NNRTI
    start: 1999
    potency: 1
    risks: {K103N: {probability: 0.6}, Y181C: {probability: 0.1}, G190A: {probability: 0.1}}
    resistance: [{level: 1, of: [K103N]}, {level: 0.75, of: [Y181C, G190A]}]
    toxicities:
      cns: {onset: 0.10, early_only: true, persists: 0.8, persists_later: 0.9, replaced: 0.02}
      rash: {onset: 0.03, early_only: true, early_steps: 2, persists: 0, replaced: 0.05}
  IDV:  # [Assumption]; stands for all early PIs
    drug_class: PI
    start: 1996
    potency: 1
    risks:
      {PR46: {probability: 0.12}, PR82: {probability: 0.12},
       PR84: {probability: 0.04}, PR90: {probability: 0.04}}
    resistance:
      - {level: 0.5, of: [PR46, PR82, PR84, PR90]}
      - {level: 0.75, of: [PR46, PR82, PR84, PR90], at_least: 2}
      - {level: 1, of: [PR46, PR82, PR84, PR90], at_least: 3}
    toxicities: *as_lopinavir
  LPV/r:  # [AF-2020]; the potency is [AF]
    drug_class: PI
    boosted: true
    start: 2001
    potency: 2
    risks:
      {PR32: {probability: 0.01}, PR47: {probability: 0.01}, PR46: {probability: 0.02},
       PR54: {probability: 0.02}, PR76: {probability: 0.02}, PR82: {probability: 0.02}}
    resistance:
      - {level: 0.25, of: [PR32, PR76, PR82]}
      - {level: 0.5, of: [PR32, PR76, PR82], at_least: 2}
      - {level: 0.75, of: [PR32, PR76, PR82], at_least: 3}
      - {level: 0.75, of: [PR47]}
      - {level: 1, of: [PR32, PR47, PR76, PR82], at_least: 4}
      - {level: 0.25, of: [PR46, PR82, PR84, PR90], at_least: 2}
      - {level: 0.5, of: [PR46, PR82, PR84, PR90], at_least: 4}
    toxicities: *as_lopinavir
  ATV/r:  # [AF]
    drug_class: PI
    boosted: true
    start: 2004
    potency: 2
    risks: {PR50L: {probability: 0.03}, PR84: {probability: 0.03}, PR88: {probability: 0.03}}
    resistance:
      - {level: 1, of: [PR50L, PR84, PR88]}
      - {level: 0.5, of: [PR32, PR46, PR54, PR82, PR90]}
      - {level: 1, of: [PR32, PR46, PR54, PR82, PR90], at_least: 4}
    toxicities: &as_atazanavir
      nausea: {onset: 0.01, early_factor: 5, persists: 0.5, replaced: 0.05}
      diarrhoea: {onset: 0.01, persists: 0.5, replaced: 0.05}
  DRV/r:  # the risks are [V6], the levels [AF-2020], the potency [AF]
    drug_class: PI
    boosted: true
    start: 2007
    potency: 2
    risks:
      {PR50V: {probability: 0.01}, PR54: {probability: 0.01},
       PR76: {probability: 0.01}, PR84: {probability: 0.01}}
    resistance:
      - {level: 0.25, of: [PR32, PR47, PR50V, PR54, PR76, PR84], at_least: 2}
      - {level: 0.5, of: [PR32, PR47, PR50V, PR54, PR76, PR84], at_least: 3}
      - {level: 0.75, of: [PR32, PR47, PR50V, PR54, PR76, PR84], at_least: 4}
    toxicities: *as_atazanavir
  RAL:  # [Assumption]
    drug_class: integrase
    start: 2008
    potency: 1
    risks: {IN_primary: {probability: 0.3}, IN_secondary: {probability: 0.1}}
    resistance: [{level: 1, of: [IN_primary]}, {level: 0.25, of: [IN_secondary]}]
    toxicities: &as_dolutegravir
      cns: {onset: 0.05, early_only: true, persists: 0.4, persists_later: 0.9, replaced: 0.02}
  DTG:  # [AF-2020]; the potency is [AF-doc]
    drug_class: integrase
    start: 2014
    potency: 1.5
    risks: {IN_primary: {probability: 0.03}, IN_secondary: {probability: 0.03}}
    resistance:
      - {level: 0.75, of: [IN_primary]}
      - {level: 0.25, of: [IN_secondary]}
      - {level: 1, of: [IN_primary, IN_secondary], at_least: 2}
    toxicities: *as_dolutegravir
