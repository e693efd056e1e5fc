"""Models from modelling languages: their tapes, the .nl format, and the AMPL solver protocol."""
