//! What the laws of the channel have in common. All signs are those of an n-channel device.

use super::process::Process;
use crate::device::{Network, Operation, Part, Thermal};
use crate::expr::{Expr, saturate};
use crate::system::Builder;

/// Added where a root or a quotient would have no slope at cut-off. It is far below any voltage that matters.
pub(super) const TINY_VOLTAGE: f64 = 1e-12;
/// The mean charge in a channel is half of that at its source or more. This limit on the share lost is never met.
pub(crate) const MOST_SPENT: f64 = 0.6;

/// A channel at its bias and temperature.
pub(super) struct Channel<'a> {
    pub part: &'a Part<'a>,
    pub thermal: &'a Thermal,
    pub measured: &'a Thermal,
    pub process: Process,
    pub length: Expr,
    pub width: Expr,
    /// How many stand in parallel.
    pub count: Expr,
    /// The surface potential.
    pub potential: Expr,
    /// The threshold less the body's share of it.
    pub built_in: Expr,
    pub vgs: Expr,
    pub vds: Expr,
    pub vbs: Expr,
}

/// The bias as seen from whichever end is lower, which acts as the source.
pub(crate) struct Bias {
    pub gate: Expr,
    pub drain: Expr,
    pub body: Expr,
}

impl Bias {
    pub fn of([vgs, vds, vbs]: [&Expr; 3]) -> Self {
        let reversal = (-vds).ramp();
        Self { gate: vgs + &reversal, drain: vds.abs(), body: vbs + reversal }
    }
}

impl Channel<'_> {
    /// How mobility has changed with temperature.
    pub fn mobility(&self) -> Expr {
        (&self.thermal.inverse / &self.measured.inverse).powf(1.5)
    }

    /// `KP · W / L`.
    pub fn gain(&self) -> Expr {
        &self.process.transconductance * self.mobility() * self.aspect()
    }

    /// `W / L`, of all that stand in parallel.
    pub fn aspect(&self) -> Expr {
        &self.width / &self.length * &self.count
    }

    pub fn bias(&self) -> Bias {
        Bias::of([&self.vgs, &self.vds, &self.vbs])
    }

    /// Tells the probes of its region.
    pub fn report(&self, network: &mut Network, threshold: &Expr, saturation: &Expr) {
        let (Bias { gate, drain, .. }, threshold) = (self.bias(), threshold.clone());
        network.operation =
            Some(Operation { overdrive: gate - &threshold, threshold, saturation: saturation.clone(), drain });
    }

    /// `√(φ − bias)`, which under forward bias goes on as a hyperbola.
    pub fn root(&self, bias: &Expr) -> Expr {
        (&self.potential + (-bias).ramp()).sqrt() / (1.0 + bias.ramp() / (2.0 * &self.potential))
    }

    /// The square law: half the difference of one square at the two ends, in every region.
    pub fn squares(&self, builder: &mut Builder, threshold: &Expr) -> Expr {
        let threshold = builder.name(threshold);
        builder.difference(|drive| drive.ramp().powf(2.0), &(&self.vgs - threshold), &self.vds)
    }

    /// The drain voltage, with its sign, kept within that of saturation; and what is left over.
    pub fn limited(&self, saturation: &Expr) -> (Expr, Expr) {
        saturate(&self.vds, saturation, &0.0.into())
    }
}

/// Weak inversion, if the model has fast surface states.
pub(super) struct Inversion {
    /// The gate's voltage above the threshold, but no less than where strong inversion starts.
    pub overdrive: Expr,
    /// What the current at that overdrive is multiplied by.
    pub share: Expr,
    /// Where strong inversion starts.
    pub onset: Expr,
}

impl Inversion {
    /// `capacitance` is that of the depletion layer over the oxide's.
    pub fn new(channel: &Channel<'_>, [gate, threshold]: [&Expr; 2], capacitance: &Expr) -> Self {
        let Some(states) = channel.part.model.active("nfs") else {
            return Self { overdrive: gate - threshold, share: 1.0.into(), onset: threshold.clone() };
        };
        let factor = 1.0 + super::process::CHARGE * 1e4 * states / &channel.process.oxide + capacitance;
        let slope = channel.thermal.voltage() * factor;
        let (onset, share) = (threshold + &slope, (1.0 - (gate - threshold) / &slope).ramp());
        Self { overdrive: (gate - &onset).ramp() + slope, share: (-share).exp(), onset }
    }
}
