"""Several spectra behind one set of data: channels, the elements of matrices, or poles of either sign."""
