"""Gaussian posteriors under many priors, averaged by their evidence."""
