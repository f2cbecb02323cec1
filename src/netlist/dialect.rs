//! The SPICE dialects, where they disagree, and how a deck shows which it is in.

use super::card::Card;
use super::include::Gathered;
use crate::expr::{Grammar, Power, Rules};
use std::fmt;

/// The simulator whose reading of a deck is followed where simulators disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ngspice in its default mode, and Berkeley SPICE.
    Ngspice,
    /// LTspice.
    Ltspice,
    /// PSpice, and KiCad, which runs ngspice in its PSpice mode.
    Pspice,
    /// Xyce.
    Xyce,
}

impl fmt::Display for Dialect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Ngspice => "ngspice",
            Self::Ltspice => "ltspice",
            Self::Pspice => "pspice",
            Self::Xyce => "xyce",
        })
    }
}

impl std::str::FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = if name.eq_ignore_ascii_case("kicad") { "pspice" } else { name };
        let mut all = [Self::Ngspice, Self::Ltspice, Self::Pspice, Self::Xyce].into_iter();
        all.find(|dialect| name.eq_ignore_ascii_case(&dialect.to_string()))
            .ok_or_else(|| "expected ngspice, ltspice, pspice, kicad or xyce".into())
    }
}

impl Gathered {
    pub(super) fn is_from_kicad(&self) -> bool {
        self.title.to_lowercase().starts_with("kicad schematic")
    }
}

impl Dialect {
    /// Judges by the marks that each tool leaves, the surest first.
    pub(super) fn detect(deck: &Gathered) -> Self {
        let title = deck.title.to_lowercase();
        let has_card =
            |keywords: &[&str]| deck.cards.iter().any(|card| keywords.iter().any(|keyword| card.is(keyword)));
        let has_word = |is_mark: &dyn Fn(&Card, &str) -> bool| {
            let words = |card: &Card| {
                card.text.to_lowercase().split([' ', '\t', '(', '=', '{', '*']).skip(1).any(|word| is_mark(card, word))
            };
            deck.cards.iter().any(|card| words(card))
        };
        let is_option = |card: &Card| card.is(".options") || card.is(".option");
        let xyce_packages = ["device", "timeint", "nonlin", "linsol", "parser", "samples"];
        if has_card(&[".backanno"]) || title.ends_with(".asc") {
            Self::Ltspice
        } else if deck.is_from_kicad() {
            Self::Pspice
        } else if has_card(&[".global_param", ".sampling", ".embeddedsampling", ".preprocess"])
            || has_word(&|card, word| is_option(card) && xyce_packages.contains(&word))
        {
            Self::Xyce
        } else if deck.has_script {
            Self::Ngspice
        } else if has_word(&|card, word| {
            matches!(word, "rser" | "rpar") && !card.head().starts_with(['.', 'x', 'X'])
                || card.is(".step") && word == "param"
        }) && !has_card(&[".probe"])
        {
            Self::Ltspice
        } else if has_card(&[".mc", ".wcase", ".probe64"])
            || has_word(&|card, word| {
                word.starts_with("$n_")
                    || card.is(".model") && matches!(word, "vswitch" | "iswitch" | "lpnp" | "res" | "dev" | "lot")
            })
        {
            Self::Pspice
        } else {
            Self::Ngspice
        }
    }

    pub(crate) fn grammar(self) -> Grammar {
        if self == Self::Ltspice { Grammar::SpiceWithXor } else { Grammar::Spice }
    }

    /// ngspice has one evaluator for behavioural sources and another for parameters.
    pub(super) fn rules(self, is_behavioural: bool) -> Rules {
        let (operator, pow, pwr) = match self {
            Self::Ngspice if is_behavioural => (Power::Magnitude, Power::Magnitude, Power::Signed),
            Self::Ngspice => (Power::Magnitude, Power::Real, Power::Magnitude),
            Self::Ltspice => (Power::RealOrZero, Power::RealOrZero, Power::Magnitude),
            Self::Pspice => (Power::Magnitude, Power::Magnitude, Power::Magnitude),
            Self::Xyce => (Power::Real, Power::Real, Power::Real),
        };
        Rules {
            operator,
            pow,
            pwr,
            log_is_decimal: self == Self::Xyce,
            truth_is_above_half: self == Self::Ltspice,
            zero_by_zero_is_zero: is_behavioural,
        }
    }
}
