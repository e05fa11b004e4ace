# The London transmission model's default incidence curve: the median yearly infections that
# `hivcal run uk-msm` estimates for UK MSM (seed 1, 442 accepted runs). It is an estimate of ours,
# not the curve of the published model.
origin: median yearly infections of hivcal's own uk-msm campaign
# Assumed: London's share of infections is its share of diagnosed MSM in 2012, 15,552 of 33,964.
inc_scale: 0.458
infections:
  1980: 1965
  1981: 1965
  1982: 1965
  1983: 1965
  1984: 1965
  1985: 1585
  1986: 1580
  1987: 1580
  1988: 1580
  1989: 1580
  1990: 1310
  1991: 1310
  1992: 1305
  1993: 1305
  1994: 1305
  1995: 1225
  1996: 1230
  1997: 1230
  1998: 1230
  1999: 1230
  2000: 2350
  2001: 2340
  2002: 2340
  2003: 2340
  2004: 2340
  2005: 2740
  2006: 2740
  2007: 2745
  2008: 2740
  2009: 2740
  2010: 3110
  2011: 3110
  2012: 3110
  2013: 3110
