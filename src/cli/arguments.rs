//! The command line's grammar, and the library options that it stands for.

use biasbox::{Amount, Deck, Dialect, Error, LpBackend, Options, ReadOptions, Tolerance};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

/// Finds every DC operating state of a SPICE deck, with guaranteed bounds under tolerance.
#[derive(Parser)]
#[command(version, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find every DC operating state, with bounds under tolerance
    Op {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        variation: Variation,
        #[command(flatten)]
        effort: Effort,
        #[command(flatten)]
        output: Output,
    },
}

#[derive(Args)]
pub struct Input {
    /// The SPICE netlist, or - for standard input
    #[arg(value_name = "DECK")]
    pub path: PathBuf,
    /// Read it as ngspice, ltspice, pspice, kicad or xyce does [default: detected]
    #[arg(long, help_heading = "Reading")]
    dialect: Option<Dialect>,
    /// Look for included files and libraries here too (repeatable)
    #[arg(long, short = 'I', value_name = "DIR", help_heading = "Reading")]
    include_path: Vec<PathBuf>,
    /// Add the device files in this folder to the library (repeatable)
    #[arg(long, value_name = "DIR", help_heading = "Reading")]
    devices: Vec<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "What varies")]
pub struct Variation {
    /// Vary each matching value on its own: 'R*=5%', 'Q*.bf=100..300', 'V1=0.1' (repeatable)
    #[arg(long, value_name = "PATTERN=AMOUNT", value_parser = parsed::<Tolerance>)]
    tol: Vec<Tolerance>,
    /// Move all matching values together, on top of --tol (repeatable)
    #[arg(long, value_name = "PATTERN=AMOUNT", value_parser = parsed::<Tolerance>)]
    lot: Vec<Tolerance>,
    /// The circuit's temperature in °C: -40..85, or 50 [default: the deck's]
    #[arg(long, value_name = "LOW..HIGH", value_parser = range, allow_hyphen_values = true)]
    temp: Option<RangeInclusive<f64>>,
    /// Vary library devices by their typical spread
    #[arg(long)]
    spread: bool,
    /// Cut the deck's Gaussian tolerances at this many standard deviations [default: 3]
    #[arg(long, value_name = "N")]
    sigma: Option<f64>,
    /// Ignore every tolerance
    #[arg(long)]
    nominal: bool,
    /// Tighten this quantity: 'v(out)', 'v(a,b)', 'i(r1)', 'ic(q1)', 'p(r1)' (repeatable)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = "Search")]
    probe: Vec<String>,
    /// The node voltages to search [default: derived from the circuit]
    #[arg(long, value_name = "LOW..HIGH", value_parser = range, allow_hyphen_values = true, help_heading = "Search")]
    domain: Option<RangeInclusive<f64>>,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Effort {
    /// Stop once a probe's bounds are at most this much wider than the range reached [default: 1%]
    #[arg(long, value_name = "PERCENT", value_parser = share)]
    gap: Option<f64>,
    /// Print what is known after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60")]
    time_limit: Duration,
    /// [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The solver for linear programs
    #[arg(long, value_enum, default_value = "dense")]
    lp: Lp,
}

#[derive(Clone, Copy, ValueEnum)]
enum Lp {
    Dense,
    #[cfg(feature = "highs")]
    Highs,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

fn parsed<T: std::str::FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: Error| error.diagnostics()[0].message().to_owned())
}

fn range(text: &str) -> Result<RangeInclusive<f64>, String> {
    match parsed(&if text.contains("..") { text.to_owned() } else { format!("{text}..{text}") })? {
        Amount::Between(low, high) => Ok(low..=high),
        _ => Err("expected LOW..HIGH".into()),
    }
}

fn share(text: &str) -> Result<f64, String> {
    match parsed(text)? {
        Amount::Relative(share) | Amount::Absolute(share @ 0.0) => Ok(share),
        _ => Err("expected a percentage such as 1%".into()),
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim_end_matches('s').parse().ok().filter(|seconds| *seconds >= 0.0).ok_or("expected a number of seconds")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

impl Input {
    pub fn read(&self) -> Result<Deck, Error> {
        let mut options = ReadOptions::default();
        options.dialect = self.dialect;
        options.include_paths.clone_from(&self.include_path);
        self.devices.iter().try_for_each(|folder| options.library.add(folder))?;
        Deck::read(&self.path, &options)
    }
}

impl Variation {
    pub fn options(self, effort: &Effort) -> Options {
        let mut options = Options::default();
        options.tolerances = self.tol;
        options.lots = self.lot;
        options.temperature = self.temp;
        options.spread = self.spread;
        options.sigma = self.sigma.unwrap_or(options.sigma);
        options.nominal = self.nominal;
        options.probes = self.probe;
        options.domain = self.domain;
        options.gap = effort.gap.unwrap_or(options.gap);
        options.time_limit = effort.time_limit;
        options.threads = effort.threads;
        options.lp = match effort.lp {
            Lp::Dense => LpBackend::Dense,
            #[cfg(feature = "highs")]
            Lp::Highs => LpBackend::Highs,
        };
        options
    }
}
