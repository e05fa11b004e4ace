# The London transmission model's default incidence curve: the median yearly infections that
# `hivcal run uk-msm` estimates for UK MSM (seed 1, 448 accepted runs). It is an estimate of ours,
# not the curve of the published model.
origin: median yearly infections of hivcal's own uk-msm campaign
# Assumed: London's share of infections is its share of diagnosed MSM in 2012, 15,552 of 33,964.
inc_scale: 0.458
infections:
  1980: 2140
  1981: 2140
  1982: 2140
  1983: 2140
  1984: 2140
  1985: 1500
  1986: 1505
  1987: 1510
  1988: 1505
  1989: 1500
  1990: 1275
  1991: 1275
  1992: 1275
  1993: 1275
  1994: 1275
  1995: 1255
  1996: 1260
  1997: 1255
  1998: 1255
  1999: 1250
  2000: 2265
  2001: 2260
  2002: 2260
  2003: 2260
  2004: 2260
  2005: 2730
  2006: 2730
  2007: 2730
  2008: 2730
  2009: 2730
  2010: 3110
  2011: 3110
  2012: 3110
  2013: 3110
