//! The solution of an equation on and near the cut.
//!
//! With s = 1/z, G(s) = f(1/s)/s = ∫ g(s′) ds′/(s − s′), and g(s) = −Im G(s + i0)/π. Every path starts from
//! the series, follows a low ray in the upper half-plane, and drops from there. It stays low because the
//! equation's other solutions may grow fast away from the real axis. No path depends on which other points
//! are asked for, so neither does any value.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::error::{Result, require};
use crate::linear::roots::roots;
use crate::numbers::Double;
use crate::ode::equation::Equation;
use crate::ode::stepping::{Jet, Operator, Step, falling};

/// A step covers at most this fraction of the distance to the nearest singular point.
const STRIDE: f64 = 0.4;
/// A leg that takes more attempts is too stiff to follow.
const MAX_ATTEMPTS: usize = 900;
/// A density that has fallen this low is zero from there on.
const VANISHED: f64 = 1e-70;
/// Roots that are this close, for their size, are one multiple root.
const SAME_ROOT: f64 = 1e-6;
/// The ray takes whichever of these angles keeps farthest from the complex roots.
const RAY_ANGLES: [f64; 4] = [0.24, 0.3, 0.18, 0.38];
/// Coefficients this far below their polynomial's largest are rounding error.
const NEGLIGIBLE: f64 = 1e-28;

pub struct SingularPoint {
    pub position: Complex64,
    pub multiplicity: usize,
    /// How far the roots that were merged lie from `position`.
    pub spread: f64,
    /// The α for which a solution G behaves as (s − position)^α. None at an irregular singular point.
    pub exponents: Vec<Complex64>,
}

pub struct Continuation {
    operator: Operator,
    series: Vec<f64>,
    radius: f64,
    /// The origin comes first.
    pub singular_points: Vec<SingularPoint>,
}

/// The roots of a polynomial, without those at zero or at infinity, and how many are at zero.
fn finite_roots(polynomial: &[Double]) -> Result<(Vec<Complex64>, usize)> {
    let largest = polynomial.iter().map(|c| c.hi.abs()).fold(0.0, f64::max);
    let counts = |c: &Double| c.hi.abs() > NEGLIGIBLE * largest;
    match (polynomial.iter().position(counts), polynomial.iter().rposition(counts)) {
        (Some(first), Some(last)) => Ok((roots(&polynomial[first..=last], &[], &|| Ok(()))?, first)),
        _ => Ok((Vec::new(), 0)),
    }
}

/// The roots α of Σᵢ `factors`ᵢ α (α − 1) ⋯ (α − i + 1), for real factors.
fn indicial_roots(factors: &[f64]) -> Result<Vec<Complex64>> {
    let mut polynomial = vec![0.0; factors.len()];
    for (i, factor) in factors.iter().enumerate().rev() {
        (1..polynomial.len())
            .rev()
            .for_each(|n| polynomial[n] = polynomial[n - 1] - i as f64 * polynomial[n]);
        polynomial[0] = factor - i as f64 * polynomial[0];
    }
    let polynomial: Vec<Double> = polynomial.into_iter().map(|hi| Double { hi, lo: 0.0 }).collect();
    let (mut found, zeros) = finite_roots(&polynomial)?;
    found.extend(vec![Complex64::ZERO; zeros]);
    Ok(found)
}

impl SingularPoint {
    fn new(operator: &Operator, roots: &[Complex64]) -> Result<Self> {
        let (order, multiplicity) = (operator.order(), roots.len());
        let mut position = roots.iter().sum::<Complex64>() / multiplicity as f64;
        if position.im.abs() <= SAME_ROOT * position.norm() {
            position.im = 0.0;
        }
        let spread = roots.iter().map(|root| (root - position).norm()).fold(0.0, f64::max);
        let local = operator.local(position);
        let ratio = |i: usize| {
            let term = (multiplicity + i).checked_sub(order).and_then(|power| local[i].get(power));
            term.map_or(Complex64::ZERO, |term| term / local[order][multiplicity])
        };
        let vanishes = |i: usize| {
            let lower = local[i].iter().take((multiplicity + i).saturating_sub(order));
            lower.into_iter().all(|term| term.norm() < 1e3 * SAME_ROOT * local[order][multiplicity].norm())
        };
        let exponents = if order == 0 {
            vec![Complex64::from(-(multiplicity as f64))]
        } else if multiplicity == 1 {
            (0..order - 1)
                .map(|i| Complex64::from(i as f64))
                .chain([order as f64 - 1.0 - ratio(order - 1)])
                .collect()
        } else if position.im == 0.0 && (0..order).all(vanishes) {
            indicial_roots(&(0..=order).map(|i| ratio(i).re).collect::<Vec<_>>())?
        } else {
            Vec::new()
        };
        Ok(Self { position, multiplicity, spread, exponents })
    }

    fn origin(operator: &Operator, multiplicity: usize) -> Result<Self> {
        let vanishes = |r: &Vec<Double>| r[..multiplicity].iter().all(|c| c.hi.abs() < NEGLIGIBLE);
        let mut exponents = Vec::new();
        if operator.r.iter().all(vanishes) {
            exponents = indicial_roots(&operator.r.iter().map(|r| r[multiplicity].hi).collect::<Vec<_>>())?;
            exponents.iter_mut().for_each(|exponent| *exponent -= 1.0);
        }
        Ok(Self { position: Complex64::ZERO, multiplicity, spread: 0.0, exponents })
    }
}

impl Continuation {
    pub fn new(equation: &Equation) -> Result<Self> {
        let width = equation.q.first().map_or(0, Vec::len);
        let sound = width > 0 && equation.q.iter().all(|row| row.len() == width) && equation.radius > 0.0;
        require(sound, || "the equation has the wrong shape".into())?;
        let operator = Operator::new(equation);
        let (mut left, at_origin) = finite_roots(&operator.r[operator.order()])?;
        let mut singular_points = vec![SingularPoint::origin(&operator, at_origin)?];
        while let Some(first) = left.pop() {
            let same = |root: &mut Complex64| (*root - first).norm() <= 2.0 * SAME_ROOT * first.norm();
            let cluster: Vec<Complex64> = left.extract_if(.., same).chain([first]).collect();
            singular_points.push(SingularPoint::new(&operator, &cluster)?);
        }
        Ok(Self { operator, series: equation.series.clone(), radius: equation.radius, singular_points })
    }

    /// The unit vector along the ray on the side of this sign.
    fn ray(&self, side: f64) -> Complex64 {
        let clearance = |angle: f64| {
            let others = self.singular_points.iter().map(|point| point.position).filter(|s| s.im > 0.0);
            others.map(|s| (s.im.atan2(side * s.re) - angle).abs()).fold(0.1, f64::min)
        };
        let best = |best: f64, angle: f64| if clearance(angle) > clearance(best) { angle } else { best };
        let angle = RAY_ANGLES.into_iter().fold(RAY_ANGLES[0], best);
        Complex64::new(side * angle.cos(), angle.sin())
    }

    /// Move `jet` straight toward `target` for as long as `visit` asks for more. False if it gets stuck.
    fn walk(
        &self,
        jet: &mut Jet,
        target: Complex64,
        driven: bool,
        mut visit: impl FnMut(&Step) -> bool,
    ) -> bool {
        let (mut local, mut longest) = (self.operator.local(jet.at), f64::INFINITY);
        for _ in 0..MAX_ATTEMPTS {
            let left = (target - jet.at).norm();
            if left == 0.0 {
                return true;
            }
            let distances = self.singular_points.iter().map(|point| (point.position - jet.at).norm());
            let length = (STRIDE * distances.fold(f64::INFINITY, f64::min)).min(longest);
            let to = if length < left { jet.at + (target - jet.at) * (length / left) } else { target };
            if to == jet.at {
                break;
            }
            match self.operator.step(&local, jet, to, driven) {
                Some(step) if !visit(&step) => return true,
                Some(_) => (local, longest) = (self.operator.local(jet.at), 1.2 * longest),
                None => longest = 0.6 * length.min(left),
            }
        }
        false
    }

    /// The jet on the ray, as far from the origin as the real point `s`.
    fn above(&self, s: f64) -> Option<Jet> {
        let ray = self.ray(s.signum());
        let at = self.radius * ray;
        let derivative = |i: usize| {
            let terms = self.series.iter().enumerate().rev();
            terms.fold(Complex64::ZERO, |total, (n, a)| total / at + a * falling(-(n as f64), i))
        };
        let mut jet = Jet { at, derivatives: (0..self.operator.order()).map(derivative).collect() };
        self.walk(&mut jet, s.abs() * ray, true, |_| true).then_some(jet)
    }

    /// g at each point: NaN where it cannot be reached.
    pub fn density(&self, points: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            points.iter().map(|s| if s.abs() >= self.radius { 0.0 } else { f64::NAN }).collect();
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a].total_cmp(&points[b]));
        // Whatever lies below the ray divides the axis, so that all paths pass it on the same side.
        let below_ray = |s: &Complex64| {
            s.im.abs() * self.ray(s.re.signum()).re.abs() <= s.re.abs() * self.ray(s.re.signum()).im
        };
        let mut marks: Vec<f64> = (self.singular_points.iter().map(|point| point.position).filter(below_ray))
            .filter_map(|s| (s.re.abs() < self.radius).then_some(s.re))
            .chain([-self.radius, self.radius])
            .collect();
        marks.sort_by(f64::total_cmp);
        for ends in marks.windows(2) {
            let middle = (ends[0] + ends[1]) / 2.0;
            let [low, split, high] =
                [ends[0], middle, ends[1]].map(|s| order.partition_point(|&i| points[i] < s));
            let Some(mut jet) = (low < high).then(|| self.above(middle)).flatten() else { continue };
            if !self.walk(&mut jet, middle.into(), true, |_| true) {
                continue;
            }
            // On the real axis Im h solves the equation without P.
            jet.derivatives.iter_mut().for_each(|x| *x = x.im.into());
            self.along_axis(
                jet.clone(),
                ends[0],
                order[low..split].iter().rev().copied(),
                points,
                &mut values,
            );
            self.along_axis(jet, ends[1], order[split..high].iter().copied(), points, &mut values);
        }
        values
    }

    /// Fill in the `values` at `indices`, whose points come in order on the way from `jet` to `end`.
    fn along_axis(
        &self,
        mut jet: Jet,
        end: f64,
        indices: impl Iterator<Item = usize>,
        points: &[f64],
        values: &mut [f64],
    ) {
        let (mut indices, start) = (indices.peekable(), jet.at.re);
        if indices.peek().is_none() {
            return;
        }
        self.walk(&mut jet, end.into(), false, |step| {
            let vanished = step.terms.iter().all(|term| term.re.abs() < VANISHED);
            let reached = |&i: &usize| vanished || (step.to.re - points[i]) * (end - start).signum() >= 0.0;
            while let Some(i) = indices.next_if(reached) {
                values[i] = if vanished { 0.0 } else { -step.value(points[i].into()).re / (PI * points[i]) };
            }
            indices.peek().is_some()
        });
    }

    /// The jet at `height` over the real point `centre`.
    fn apex(&self, centre: f64, height: f64) -> Option<Jet> {
        let mut jet = self.above(if centre == 0.0 { height } else { centre })?;
        self.walk(&mut jet, Complex64::new(centre, height), true, |_| true).then_some(jet)
    }

    /// |G| at each of the falling `heights` over `centre`, for as far as it can be followed.
    pub fn approach(&self, centre: f64, heights: &[f64]) -> Vec<f64> {
        let mut sizes = Vec::new();
        let (Some(&first), Some(&last)) = (heights.first(), heights.last()) else { return sizes };
        let direction = if centre == 0.0 { self.ray(1.0) } else { Complex64::I };
        let jet = if centre == 0.0 { self.above(first) } else { self.apex(centre, first) };
        let mut points = heights.iter().map(|height| centre + height * direction).peekable();
        if let Some(mut jet) = jet {
            self.walk(&mut jet, centre + last * direction, true, |step| {
                while let Some(s) = points.next_if(|s| s.im >= step.to.im) {
                    sizes.push((step.value(s) / s).norm());
                }
                true
            });
        }
        sizes
    }

    /// ∫ ((s − `centre`)/`radius`)ᵏ g ds within `radius` of `centre`, for k below `count`.
    ///
    /// They are integrals of G around the point, so they hold its poles, and Hadamard's finite part of what
    /// cannot be integrated. Nothing, if the point cannot be reached.
    pub fn window_moments(&self, centre: f64, radius: f64, count: usize) -> Option<Vec<f64>> {
        let mut moments = vec![0.0; count];
        if centre.abs() >= self.radius {
            return Some(moments);
        }
        let apex = self.apex(centre, radius)?;
        for side in [-1.0, 1.0] {
            let mut sums = vec![Complex64::ZERO; count];
            let arrived = self.walk(&mut apex.clone(), (centre + side * radius).into(), true, |step| {
                step.integrate(centre, radius, &mut sums);
                true
            });
            arrived.then_some(())?;
            moments.iter_mut().zip(&sums).for_each(|(moment, sum)| *moment -= side * sum.im / PI);
        }
        Some(moments)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// f = (1 − z)^(−1/2), for which (1 − z) θf − z f/2 = 0 and g = 1/(π √(s (1 − s))).
    fn arcsine() -> Continuation {
        let q = [vec![0.0, -0.5], vec![1.0, -1.0]];
        Continuation::new(&Equation::new(&q, 0, vec![1.0]).unwrap()).unwrap()
    }

    #[test]
    fn the_arcsine_law_is_continued_to_its_cut() {
        let points = [0.7, 1e-12, -0.3, 1.0 - 1e-9, 0.2, 1.5];
        for (s, found) in points.into_iter().zip(arcsine().density(&points)) {
            let expected = if 0.0 < s && s < 1.0 { 1.0 / (PI * (s * (1.0 - s)).sqrt()) } else { 0.0 };
            assert!((found - expected).abs() < 1e-13 * (1.0 + expected), "{s}: {found}");
        }
    }

    #[test]
    fn both_ends_have_their_exponent_and_their_weight() {
        let solution = arcsine();
        for point in &solution.singular_points {
            let weight = solution.window_moments(point.position.re, 0.125, 1).unwrap()[0];
            assert!((weight - 2.0 / PI * 0.125_f64.sqrt().asin()).abs() < 1e-14);
            assert!((point.exponents[0] + 0.5).norm() < 1e-14);
        }
    }
}
