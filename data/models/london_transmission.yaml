# The London MSM transmission model. Every value is published; `source` says where.
# "Le Vu" is "London MSM simulated epidemic history" (27 March 2017), the notebook of
# github.com/slevu/MSM_tree_sim. It takes the stages from Cori et al., AIDS 2015;29:2435-46, and
# the age groups from the quartiles of men diagnosed in London. Rates are a year of 365 days.

# Infection. A curve of counted infections brings its own default for inc_scale.
inc_scale: {value: 0.03, source: "Le Vu, initial value of its fit"}
age_assort_factor: {value: 0.5, source: Le Vu}
prop_low_risk: {value: 0.8, source: Le Vu}

# Diagnosis: a constant to 1985, then a logistic curve, though never less than the constant.
diag_rate_85: {value: 0.1, source: Le Vu}
max_diag_rate: {value: 1/3, source: "Le Vu, initial value of its fit"}
accel_diag_rate: {value: 1/7, source: "Le Vu, initial value of its fit"}
diag_rise_year: {value: 1985, source: Le Vu}

# Treatment, in stages 3 to 5: none, then a logistic curve.
treatment_first_year: {value: 1995, source: Le Vu}
treatment_mid_year: {value: 2000, source: Le Vu}
max_treatment_rate: {value: 1, source: Le Vu}
accel_treatment_rate: {value: 0.5, source: Le Vu}
treatment_effectiveness: {value: 0.95, source: Le Vu}

# Mean years in each stage: early infection; CD4 over 500, 350-500, 200-350; 200 or less.
years_in_stage1: {value: 0.5, source: "Le Vu, after Cori"}
years_in_stage2: {value: 3.32, source: "Le Vu, after Cori"}
years_in_stage3: {value: 2.7, source: "Le Vu, after Cori"}
years_in_stage4: {value: 5.5, source: "Le Vu, after Cori"}
years_in_stage5: {value: 5.06, source: "Le Vu, after Cori"}
# Where early infection leads. The rest, 0.76, go to stage 2.
prop_to_stage3: {value: 0.19, source: "Le Vu, after Cori"}
prop_to_stage4: {value: 0.05, source: "Le Vu, after Cori"}
prop_to_stage5: {value: 0, source: "Le Vu, after Cori"}

# Mean years in each age group: 18-27, 27-33, 33-40, 40-80.5.
years_in_age1: {value: 9, source: Le Vu}
years_in_age2: {value: 6, source: Le Vu}
years_in_age3: {value: 7, source: Le Vu}
years_in_age4: {value: 40.5, source: Le Vu}

# A donor's weight is the product of one from each block.
weight_stage1: {value: 1, source: Le Vu}
weight_stage2: {value: 0.1, source: Le Vu}
weight_stage3: {value: 0.1, source: Le Vu}
weight_stage4: {value: 0.1, source: Le Vu}
weight_stage5: {value: 0.3, source: Le Vu}

weight_age1: {value: 1, source: Le Vu}
weight_age2: {value: 1, source: Le Vu}
weight_age3: {value: 1, source: Le Vu}
weight_age4: {value: 1, source: Le Vu}

weight_undiagnosed: {value: 1, source: Le Vu}
weight_untreated: {value: 0.5, source: Le Vu}
weight_treated: {value: 0.05, source: Le Vu}

weight_low_risk: {value: 1, source: Le Vu}
weight_high_risk: {value: 10, source: Le Vu}

# The source, which stands for men infected elsewhere. It appears only in the matrices.
source_size: {value: 1000, source: Le Vu}
source_growth_rate: {value: 1/3, source: Le Vu}
source_migration_rate: {value: 1/50, source: Le Vu}
source_birth_offset: {value: 1/10, source: "Le Vu's code: F(source, source) = (growth - this) x size"}

# What the fit aims at, for the end of 2012.
target_diagnosed: {value: 15552, source: "Le Vu, after Yin et al., Public Health England 2014"}
target_prop_diagnosed: {value: 0.8, source: "Le Vu, who assumes it"}
target_year: {value: 2012, source: Le Vu}
