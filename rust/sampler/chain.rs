//! One Markov chain: births, deaths and moves of atoms, each accepted with its weight integrated out.

use rand::{Rng, SeedableRng};

use super::dictionary::Dictionary;
use super::normal::{Truncated, accepts, log_uniform, standard};
use super::prior::{Population, Prior};
use super::shear::{Direction, Shear};
use super::vectors::{add_multiple, dot};
use super::{Atom, Random};
use crate::error::Result;

// These set how fast a chain mixes, and not what it converges to.
/// The fraction of the slots that move in a round, and the proposals that each gets.
const MOVING: f64 = 0.25;
const PROPOSALS: usize = 6;
/// A proposal is a birth or a death, a fresh atom, a step with a fresh shape, or else a step.
const BIRTH_OR_DEATH: f64 = 0.25;
const FRESH_ATOM: f64 = 0.1;
const FRESH_SHAPE: f64 = 0.15;
/// The longest step in the level and the step in the log scale. Steps span this many e-folds in size.
const LEVEL_STEP: f64 = 2.0;
const SCALE_STEP: f64 = 0.5;
const STEP_RANGE: f64 = 3.5;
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

struct Round<'a> {
    dictionary: &'a Dictionary,
    shear: Shear,
    /// Of the moving atom, and of the one that is proposed in its place.
    current: Direction,
    proposed: Direction,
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
        let current = Direction { weights: Vec::new(), residual: vec![0.0; dictionary.height] };
        let mut round =
            Round { dictionary, shear: Shear::new(dictionary.rank), proposed: current.clone(), current };
        let (hottest, dropped) =
            ((HOTTEST_CHI_SQUARED / dot(data, data)).min(1.0), schedule.annealing + schedule.warm_up);
        let mut draws = Vec::with_capacity(schedule.draws);
        for done in 1..=dropped + schedule.draws * schedule.thinning {
            let heat = schedule.annealing.saturating_sub(done) as f64 / schedule.annealing.max(1) as f64;
            round.shear.reset(data, hottest.powf(heat));
            self.sweep(&mut round);
            if done % 2 == 0 {
                self.update_populations(done < schedule.annealing);
                check()?;
            }
            if done > dropped && (done - dropped) % schedule.thinning == 0 {
                let (atoms, residual) =
                    (self.state.slots.iter().flatten().copied().collect(), &round.shear.residual);
                draws.push(Draw { atoms, chi_squared: dot(residual, residual) });
            }
        }
        Ok(draws)
    }

    fn sweep(&mut self, round: &mut Round) {
        let State { slots, populations } = &mut self.state;
        let (mut moving, mut fixed) = (Vec::with_capacity(slots.len()), Vec::with_capacity(slots.len()));
        for (index, slot) in slots.iter().enumerate() {
            let moves = self.random.random::<f64>() < MOVING;
            moving.extend(moves.then_some(index));
            if let Some((atom, weight)) = slot {
                let column = &mut round.current.residual;
                round.dictionary.column(atom, column);
                add_multiple(&mut round.shear.residual, -weight, column);
                if !moves {
                    round.shear.fix(column, *weight, atom.log_scale);
                    fixed.push(index);
                }
            }
        }
        round.shear.factorise();
        round.shear.renew_residual(&mut round.current, &mut self.random);
        let slots_a_channel = slots.len() / populations.len();
        for index in moving {
            slots[index] =
                round.refill(slots[index], &populations[index / slots_a_channel], &mut self.random);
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

impl Round<'_> {
    fn aim(&mut self, atom: &Atom) {
        self.dictionary.column(atom, &mut self.proposed.residual);
        self.shear.compensate(&mut self.proposed);
    }

    /// For the atom at which `proposed` is aimed, if it can have a weight and its log evidence is above `least`.
    fn placed(&self, atom: Atom, least: f64) -> Option<Placed> {
        let inverse_scale = (-atom.log_scale).exp();
        let weight = self.shear.law(&self.proposed, 0.0, inverse_scale * inverse_scale)?;
        let uncut =
            0.5 * (weight.mean / weight.deviation).powi(2) + (2.0 * weight.deviation * inverse_scale).ln();
        // Most proposals that fail do so by this bound, which spares an error function.
        if uncut + weight.log_mass_bound() < least {
            return None;
        }
        let log_evidence = uncut + weight.log_mass();
        (log_evidence.is_finite() && log_evidence > least).then_some(Placed { atom, weight, log_evidence })
    }

    /// A Metropolis–Hastings step to `atom`, whose acceptance has the log ratio of its evidence plus `log_odds`.
    fn try_atom(&mut self, atom: Atom, log_odds: f64, random: &mut Random) -> Option<Placed> {
        if !self.dictionary.profiles.holds(&atom) {
            return None;
        }
        self.aim(&atom);
        let placed = self.placed(atom, log_uniform(random) - log_odds)?;
        std::mem::swap(&mut self.current, &mut self.proposed);
        Some(placed)
    }

    /// A symmetric proposal near an atom.
    fn stepped(&self, atom: &Atom, random: &mut Random) -> Atom {
        let (widths, size) = (&self.dictionary.profiles.widths, (-STEP_RANGE * random.random::<f64>()).exp());
        let level = atom.level + LEVEL_STEP * size * standard(random);
        let between = (((atom.level + level) / 2.0) as usize).min(widths.len() - 1);
        let centre = atom.centre + (widths[between] + 1.0) * size * standard(random);
        Atom { level, centre, log_scale: atom.log_scale + SCALE_STEP * standard(random), ..*atom }
    }

    /// Takes a slot's atom out of the data, makes some proposals for it, and puts back what results.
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
            std::mem::swap(&mut self.current, &mut self.proposed);
        }
        let may_be_empty = slot.is_none() || self.shear.weights.iter().all(|&weight| weight >= 0.0);
        for _ in 0..PROPOSALS {
            let choice: f64 = random.random();
            now = match now {
                None if choice < BIRTH_OR_DEATH => {
                    self.try_atom(population.draw(random), population.log_odds(), random)
                }
                None => None,
                Some(old) if choice < BIRTH_OR_DEATH => now.filter(|_| {
                    !(may_be_empty && accepts(random, -old.log_evidence - population.log_odds()))
                }),
                Some(old) if choice < BIRTH_OR_DEATH + FRESH_ATOM => {
                    self.try_atom(population.draw(random), -old.log_evidence, random).or(now)
                }
                Some(old) => {
                    let mut atom = self.stepped(&old.atom, random);
                    if choice < BIRTH_OR_DEATH + FRESH_ATOM + FRESH_SHAPE {
                        atom.shape = population.draw_shape(random);
                    }
                    let log_ratio = population.log_density(&atom) - population.log_density(&old.atom);
                    self.try_atom(atom, log_ratio - old.log_evidence, random).or(now)
                }
            };
        }
        now.map(|placed| {
            let weight = placed.weight.draw(random);
            self.shear.advance(&self.current, weight);
            (placed.atom, weight)
        })
    }
}
