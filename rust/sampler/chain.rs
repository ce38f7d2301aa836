//! One Markov chain: births, deaths and moves of atoms, each accepted with its weight integrated out.

use pulp::{Simd, WithSimd};
use rand::{Rng, SeedableRng};

use super::dictionary::Dictionary;
use super::normal::{Truncated, accepts, log_uniform, standard};
use super::prior::{Population, Prior};
use super::shear::{Direction, Shear};
use super::vectors::{add_multiple, dot};
use super::{Atom, Random};
use crate::error::Result;
use crate::simd::arch;

// These set how fast a chain mixes, and not what it converges to.
/// The fraction of the slots that move in a round, and the proposals that each gets.
const MOVING: f64 = 0.22;
const PROPOSALS: usize = 4;
/// The fraction of the residual's components that are renewed in a round, once the chain has cooled.
const RENEWED: f64 = 0.3;
/// A proposal is a birth or a death, a fresh atom, a step with a fresh shape, or else a step.
const BIRTH_OR_DEATH: f64 = 0.35;
const FRESH_ATOM: f64 = 0.1;
const FRESH_SHAPE: f64 = 0.15;
/// The longest step in the level and the step in the log scale. Steps span this many e-folds in size.
const LEVEL_STEP: f64 = 2.0;
const SCALE_STEP: f64 = 0.5;
const STEP_RANGE: f64 = 2.8;
/// Annealing starts where an empty spectrum has this χ².
const HOTTEST_CHI_SQUARED: f64 = 30.0;

struct State {
    /// The slots of each channel in turn, each with its atom and that atom's weight.
    slots: Vec<Option<(Atom, f64)>>,
    populations: Vec<Population>,
}

pub struct Chain {
    state: State,
    random: Random,
}

pub struct Draw {
    pub atoms: Vec<(Atom, f64)>,
    pub chi_squared: f64,
}

/// Rounds that cool the chain, then rounds that are dropped, and then `draws` times `thinning` more.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub annealing: usize,
    pub warm_up: usize,
    pub draws: usize,
    pub thinning: usize,
}

/// An atom, the law of its weight, and the log of that law's integral over the integral without the atom.
#[derive(Clone, Copy)]
struct Placed {
    atom: Atom,
    weight: Truncated,
    log_evidence: f64,
}

struct Round<'a, S> {
    simd: S,
    dictionary: &'a Dictionary,
    shear: Shear<S>,
    /// That of the atom which is proposed, and of the atom in each slot.
    column: Vec<f64>,
    columns: Vec<f64>,
    /// Of the moving atom, and of the one that is proposed in its place.
    current: Direction,
    proposed: Direction,
}

struct Run<'a, F> {
    chain: &'a mut Chain,
    dictionary: &'a Dictionary,
    data: &'a [f64],
    schedule: Schedule,
    check: F,
}

impl<F: Fn() -> Result<()>> WithSimd for Run<'_, F> {
    type Output = Result<Vec<Draw>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { chain, dictionary, data, schedule, check } = self;
        let (column, shear) = (vec![0.0; dictionary.height], Shear::new(simd, dictionary.rank));
        let current = Direction { weights: Vec::new(), residual: column.clone() };
        let columns = vec![0.0; chain.state.slots.len() * dictionary.height];
        let mut round =
            Round { simd, dictionary, shear, column, columns, proposed: current.clone(), current };
        for (index, slot) in chain.state.slots.iter().enumerate() {
            round.remember(index, slot);
        }
        let hottest = (HOTTEST_CHI_SQUARED / dot(simd, data, data)).min(1.0);
        let (dropped, mut draws) = (schedule.annealing + schedule.warm_up, Vec::new());
        for done in 1..=dropped + schedule.draws * schedule.thinning {
            let heat = schedule.annealing.saturating_sub(done) as f64 / schedule.annealing.max(1) as f64;
            round.shear.reset(data, hottest.powf(heat));
            chain.sweep(&mut round, heat > 0.0);
            if done % 2 == 0 {
                chain.update_populations(heat > 0.0);
                check()?;
            }
            if done > dropped && (done - dropped) % schedule.thinning == 0 {
                let (atoms, residual) =
                    (chain.state.slots.iter().flatten().copied().collect(), &round.shear.residual);
                draws.push(Draw { atoms, chi_squared: dot(simd, residual, residual) });
            }
        }
        Ok(draws)
    }
}

impl Chain {
    pub fn new(dictionary: &Dictionary, priors: &[Prior], seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let (mut slots, mut populations) = (Vec::new(), Vec::new());
        for (channel, prior) in priors.iter().enumerate() {
            let population = Population::new(*prior, channel, &dictionary.profiles);
            slots.extend((0..prior.slots).map(|slot| {
                let atom = population.draw(&mut random);
                (slot % 2 == 0).then(|| (atom, atom.log_scale.exp() * standard(&mut random).abs()))
            }));
            populations.push(population);
        }
        Self { state: State { slots, populations }, random }
    }

    /// `data` is padded as a column is. `check` may interrupt the run.
    pub fn run(
        &mut self,
        dictionary: &Dictionary,
        data: &[f64],
        schedule: Schedule,
        check: impl Fn() -> Result<()>,
    ) -> Result<Vec<Draw>> {
        arch().dispatch(Run { chain: self, dictionary, data, schedule, check })
    }

    #[inline(always)]
    fn sweep<S: Simd>(&mut self, round: &mut Round<S>, is_annealing: bool) {
        let State { slots, populations } = &mut self.state;
        let (mut moving, mut fixed) = (Vec::with_capacity(slots.len()), Vec::with_capacity(slots.len()));
        for (index, slot) in slots.iter().enumerate() {
            let moves = self.random.random::<f64>() < MOVING;
            moving.extend(moves.then_some(index));
            if let Some((atom, weight)) = slot {
                let column = &round.columns[index * round.column.len()..][..round.column.len()];
                add_multiple(round.simd, &mut round.shear.residual, -weight, column);
                if !moves {
                    round.shear.fix(column, *weight, atom.log_scale);
                    fixed.push(index);
                }
            }
        }
        round.shear.factorise();
        for datum in 0..round.dictionary.rank {
            if is_annealing || self.random.random::<f64>() < RENEWED {
                round.shear.renew_residual(datum, &mut round.current, &mut self.random);
            }
        }
        let slots_a_channel = slots.len() / populations.len();
        for index in moving {
            slots[index] =
                round.refill(slots[index], &populations[index / slots_a_channel], &mut self.random);
            round.remember(index, &slots[index]);
        }
        for (index, found) in fixed.into_iter().zip(&round.shear.weights) {
            slots[index] = slots[index].map(|(atom, _)| (atom, found.max(0.0)));
        }
    }

    fn update_populations(&mut self, is_annealing: bool) {
        let State { slots, populations } = &mut self.state;
        for (own, population) in slots.chunks(slots.len() / populations.len()).zip(populations) {
            let atoms: Vec<Atom> = own.iter().flatten().map(|&(atom, _)| atom).collect();
            population.update(&atoms, is_annealing, &mut self.random);
        }
    }
}

impl<S: Simd> Round<'_, S> {
    #[inline(always)]
    fn remember(&mut self, index: usize, slot: &Option<(Atom, f64)>) {
        if let (Some((atom, _)), height) = (slot, self.column.len()) {
            self.dictionary.column(self.simd, atom, &mut self.columns[index * height..][..height]);
        }
    }

    #[inline(always)]
    fn aim(&mut self, atom: &Atom) {
        self.dictionary.column(self.simd, atom, &mut self.column);
        self.shear.compensate(&self.column, &mut self.proposed);
    }

    /// For the atom at which `proposed` is aimed, if it can have a weight and its log evidence is above `least`.
    /// That direction then becomes the current one.
    #[inline(always)]
    fn placed(&mut self, atom: Atom, least: f64) -> Option<Placed> {
        let inverse_scale = (-atom.log_scale).exp();
        let weight = self.shear.law(&self.proposed, 0.0, inverse_scale * inverse_scale)?;
        let uncut =
            0.5 * (weight.mean / weight.deviation).powi(2) + (2.0 * weight.deviation * inverse_scale).ln();
        // Most proposals that fail do so by this bound, which spares an error function.
        if uncut + weight.log_mass_bound() < least {
            return None;
        }
        let log_evidence = uncut + weight.log_mass();
        if !(log_evidence.is_finite() && log_evidence > least) {
            return None;
        }
        std::mem::swap(&mut self.current, &mut self.proposed);
        Some(Placed { atom, weight, log_evidence })
    }

    /// A symmetric proposal near an atom.
    #[inline(always)]
    fn stepped(&self, atom: &Atom, random: &mut Random) -> Atom {
        let (widths, size) = (&self.dictionary.profiles.widths, (-STEP_RANGE * random.random::<f64>()).exp());
        let level = atom.level + LEVEL_STEP * size * standard(random);
        let between = (((atom.level + level) / 2.0) as usize).min(widths.len() - 1);
        let centre = atom.centre + (widths[between] + 1.0) * size * standard(random);
        Atom { level, centre, log_scale: atom.log_scale + SCALE_STEP * standard(random), ..*atom }
    }

    /// Takes a slot's atom out of the data, makes some Metropolis–Hastings steps, and puts back what results.
    #[inline(always)]
    fn refill(
        &mut self,
        slot: Option<(Atom, f64)>,
        population: &Population,
        random: &mut Random,
    ) -> Option<(Atom, f64)> {
        let mut now = None;
        if let Some((atom, weight)) = slot {
            self.aim(&atom);
            self.shear.advance(&self.proposed, -weight);
            now = self.placed(atom, f64::NEG_INFINITY);
            if now.is_none() {
                self.shear.advance(&self.proposed, weight);
                return slot;
            }
        }
        let may_be_empty = slot.is_none() || self.shear.weights.iter().all(|&weight| weight >= 0.0);
        for _ in 0..PROPOSALS {
            let choice: f64 = random.random();
            // A proposal is accepted with the log ratio of its evidence plus these log odds.
            let (atom, log_odds) = match now {
                None if choice < BIRTH_OR_DEATH => (population.draw(random), population.log_odds()),
                None => continue,
                Some(old) if choice < BIRTH_OR_DEATH => {
                    if may_be_empty && accepts(random, -old.log_evidence - population.log_odds()) {
                        now = None;
                    }
                    continue;
                }
                Some(old) if choice < BIRTH_OR_DEATH + FRESH_ATOM => {
                    (population.draw(random), -old.log_evidence)
                }
                Some(old) => {
                    let mut atom = self.stepped(&old.atom, random);
                    if choice < BIRTH_OR_DEATH + FRESH_ATOM + FRESH_SHAPE {
                        atom.shape = population.draw_shape(random);
                    }
                    let log_ratio = population.log_density(&atom) - population.log_density(&old.atom);
                    (atom, log_ratio - old.log_evidence)
                }
            };
            if self.dictionary.profiles.holds(&atom) {
                self.aim(&atom);
                now = self.placed(atom, log_uniform(random) - log_odds).or(now);
            }
        }
        let placed = now?;
        let weight = placed.weight.draw(random);
        self.shear.advance(&self.current, weight);
        Some((placed.atom, weight))
    }
}
