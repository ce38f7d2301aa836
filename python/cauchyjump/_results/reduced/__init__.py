"""Fits of divergent series, split cuts and unbounded supports: linear maps of one inner posterior."""
