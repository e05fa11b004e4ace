# Not HIV: a small model of your own, calibrated by SMC to simulated data.
name: Herd disease (simulated)
notes: The data were simulated from this model, with spread 0.9, clearance 0.3 and reporting 0.4.
model: herd_disease.py:HerdDisease
constants: {herds: 5000}  # passed to the model by name
method: smc
smc: {threshold: 0.08}
years: {first: 2005, last: 2019}

priors:
  spread: {distribution: uniform, min: 0.2, max: 2}
  clearance: {distribution: beta, a: 3, b: 7}
  reporting: {distribution: beta, a: 4, b: 4}

data:
  reports:
    {2009: 45, 2010: 53, 2011: 74, 2012: 130, 2013: 173, 2014: 249, 2015: 288, 2016: 352,
     2017: 380, 2018: 337, 2019: 357}
truth:  # known only because the data are simulated; the report draws it
  infected_herds:
    {2005: 29, 2006: 56, 2007: 74, 2008: 118, 2009: 180, 2010: 263, 2011: 371, 2012: 593,
     2013: 848, 2014: 1190, 2015: 1580, 2016: 1950, 2017: 2323, 2018: 2527, 2019: 2703}
