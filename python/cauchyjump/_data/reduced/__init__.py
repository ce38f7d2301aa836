"""Series and moments on unbounded or split supports, each reduced to power moments on one interval."""
