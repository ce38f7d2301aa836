"""Borel summation with a conformal map, for a divergent series that satisfies no equation.

After the first s terms, the Borel transform in Y = z S vᵏ is approximated as

    Σ βₙ Yⁿ = r^(2p) P(w)/Q(w),    r = (√(1 − lY) + √(1 − Y))/2,    w = (1 − l) Y/4r²,

where w maps the plane with its cuts to the unit disc, and l is 0 unless there is a second cut. P/Q is a Padé
approximant with no pole in the disc. The sum would not depend on s, on the b of Γ(kn + b) or on the power p
if there were endless terms. So each choice is weighted by how little it moves with those, and with the last
term (Kompaniets and Panzer, arXiv:1705.06483).
"""
