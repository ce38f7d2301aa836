"""Sizes past which a request is refused at once. The Rust core bounds work and memory as a whole."""

MAX_COEFFICIENTS = 20_000
# Values that come through a kernel, which are compressed in float64.
MAX_VALUES = 200_000
# Orthogonal moments convert to powers, and Legendre's to Chebyshev's, at a cost that grows as their square.
MAX_CONVERTED = 1_000
MAX_LEGENDRE = 20_000
MAX_CORRELATED = 5_000
# A fit of n × n matrices solves equations in n² unknowns for each component.
MAX_MATRIX = 16
MAX_ELEMENTS = MAX_MATRIX**2
MAX_TERMS = 64
MAX_K = 10_000_000
MAX_DIGITS = 200_000
MAX_EXPONENT = 200_000
MAX_BITS = 1_400_000
MAX_TOTAL_BITS = 2_000_000_000
MAX_THREADS = 1024
MAX_FILE_BYTES = 64 * 2**20
MAX_RESULT_VALUES = 1_000_000_000
