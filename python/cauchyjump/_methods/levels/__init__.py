"""The fit of sums of poles: least squares with priors, averaged over the number of states."""
