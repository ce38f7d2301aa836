"""Non-negative densities with a tail, from their power moments."""
