//! The three levels of an answer, and the two that need no search for other states.

use super::Options;
use super::prepared::Prepared;
use crate::circuit::Quantity;
use crate::linear::VarId;
use crate::search::{Control, Known, Solutions};
use crate::system::System;
use crate::text::Diagnostic;
use rayon::prelude::*;
use std::time::Duration;

/// How much is known. Each level adds to the one before it, and takes longer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// These part values give these extremes.
    Reached,
    /// Each state that was found stays within its bounds at all part values.
    Guaranteed,
    /// There is no other state.
    #[default]
    Complete,
}

/// The second level may take half of the time; or nearly all of it, up to this long. With surfaces it always may,
/// as the third level is out of reach where the second is slow.
const SHORT_TIME: Duration = Duration::from_secs(3);

/// A state is followed before the domain is surveyed if the caps are this many times its values.
const EARLY_ROOM: f64 = 10.0;
/// With no probe, the regions spent on all node voltages together are this over the square of the
/// system's size: about a second. It is a count and not a time, so that the result is repeatable.
const DEFAULT_EFFORT: usize = 5_000_000;

/// Which quantities are tightened, and how far.
pub(super) struct Tightening {
    pub quantities: Vec<Quantity>,
    pub gap: f64,
    /// Regions that may be spent on each end of each quantity.
    pub most_regions: usize,
    /// Whether the user named the quantities.
    pub is_asked_for: bool,
}

/// When the second level is tried.
enum Turn {
    Never,
    /// Before the search for other states, within this time.
    First(Control),
    /// Only if that search does not finish in this share of the time.
    Afterwards(f64),
}

impl Tightening {
    /// The probes, or with none the node voltages, for which `states` have `share_of_effort` between them.
    pub fn choose(prepared: &Prepared, states: usize, options: &Options, share_of_effort: f64) -> Self {
        let gap = options.gap;
        if !prepared.probes.is_empty() || share_of_effort == 0.0 {
            let (quantities, most_regions) = (prepared.probes.clone(), prepared.regions_for_probe);
            return Self { quantities, gap, most_regions, is_asked_for: true };
        }
        let varies = prepared.case.is_some() || !prepared.circuit.parameters.is_empty();
        let voltages = prepared.quantities.iter().filter(|quantity| quantity.unit == "V" && varies);
        let voltages =
            voltages.filter(|quantity| options.shows_inner || !prepared.circuit.inner.contains(&quantity.name));
        Self::within_effort(voltages, &prepared.circuit.system, share_of_effort / states.max(1) as f64, gap)
    }

    pub fn within_effort<'a>(
        quantities: impl Iterator<Item = &'a Quantity>,
        system: &System,
        share: f64,
        gap: f64,
    ) -> Self {
        let affordable = (share * (DEFAULT_EFFORT / system.len().pow(2).max(1)) as f64) as usize;
        let quantities: Vec<_> = quantities.take(10 * affordable).cloned().collect();
        let most_regions = (affordable / (2 * quantities.len()).max(1)).min(50);
        Self { quantities, gap, most_regions, is_asked_for: false }
    }
}

impl Prepared {
    /// The levels in turn, up to the one that is wanted: what is known of each state, and all that was searched.
    pub fn climb_levels(
        &mut self,
        share_of_effort: f64,
        options: &Options,
        control: &Control,
    ) -> Result<(Vec<Known>, Solutions), Diagnostic> {
        let turn = self.turn_of_second_level(options, control);
        let follow = |prepared: &Self, seeds: &[Vec<f64>], states: usize| {
            let tightening = Tightening::choose(prepared, states, options, share_of_effort);
            let mut known = prepared.reach(seeds, &tightening, options, control);
            if let Turn::First(control) = &turn {
                prepared.guarantee(&mut known, &tightening, options, control);
            }
            known
        };
        let mut known = self.survey_beside(options, control, |prepared, first| {
            // Under a cap that may yet rise, a state could not be followed all the way.
            let has_room = |seed: &Vec<f64>| {
                prepared.capped().iter().all(|&id| prepared.circuit.system.domain[id].contains(EARLY_ROOM * seed[id]))
            };
            // With surfaces, the first state could take all the time from those that are found later.
            if matches!(turn, Turn::First(_)) && first.iter().all(has_room) && !prepared.circuit.system.has_surfaces() {
                follow(prepared, first, first.len())
            } else {
                Vec::new()
            }
        });
        let others: Vec<_> = {
            let search = self.search(options, control);
            self.seeds.iter().filter(|seed| search.states().find(&known, seed).is_none()).cloned().collect()
        };
        known.extend(follow(self, &others, self.seeds.len()));

        let search_share = match turn {
            Turn::Afterwards(share) if !known.is_empty() => Some(share),
            _ => None,
        };
        let solutions =
            self.solve_surveyed(&known, options, &control.with_share_of_time(search_share.unwrap_or(1.0)))?;
        if search_share.is_some() && !solutions.unresolved.is_empty() {
            let tightening = Tightening::choose(self, known.len(), options, share_of_effort);
            self.guarantee(&mut known, &tightening, options, control);
        }
        if !solutions.unresolved.is_empty() {
            let bounds: Vec<_> = known.iter().filter_map(Known::bounds).collect();
            self.note_doubts(&bounds.iter().collect::<Vec<_>>(), options, control);
        }
        Ok((known, solutions))
    }

    fn turn_of_second_level(&self, options: &Options, control: &Control) -> Turn {
        let left = control.remaining();
        match options.level {
            _ if self.circuit.parameters.is_empty() => Turn::Never,
            Level::Reached => Turn::Never,
            Level::Guaranteed => Turn::First(control.clone()),
            Level::Complete => match self.search(options, control).states().share_of_early_search() {
                Some(share) => Turn::Afterwards(share),
                None if self.circuit.system.has_surfaces() => Turn::First(control.within(left - left / 8)),
                None => Turn::First(control.within((left - left / 25).min(SHORT_TIME).max(left / 2))),
            },
        }
    }

    /// The first level, for each state that Newton's method has found.
    pub fn reach(
        &self,
        seeds: &[Vec<f64>],
        tightening: &Tightening,
        options: &Options,
        control: &Control,
    ) -> Vec<Known> {
        let search = self.search(options, control);
        let variables: Vec<VarId> = tightening.quantities.iter().map(|quantity| quantity.id).collect();
        let seeds = seeds.par_iter().filter(|seed| search.system.is_in_domain(seed));
        seeds.map(|seed| search.states().reach(seed.clone(), &variables)).collect()
    }

    /// The second level.
    pub fn guarantee(&self, known: &mut [Known], tightening: &Tightening, options: &Options, control: &Control) {
        let (search, Tightening { gap, most_regions, .. }) = (self.search(options, control), tightening);
        known.par_iter_mut().for_each(|known| search.states().guarantee(known));
        // Where nobody asked for a quantity, it is tightened once only, at the last level.
        if options.level == Level::Guaranteed || tightening.is_asked_for {
            known.par_iter_mut().for_each(|known| search.states().tighten_known(known, *gap, *most_regions));
        }
    }
}
