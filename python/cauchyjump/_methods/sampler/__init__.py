"""The posterior over non-negative spectra, by Markov chains."""
