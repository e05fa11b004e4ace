"""The Incidence Method of the ECDC HIV Modelling Tool."""
