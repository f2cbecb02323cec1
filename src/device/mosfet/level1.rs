//! Level 1: Shichman and Hodges, with the body effect.

use super::channel::Channel;
use crate::device::{Network, Passivity};
use crate::expr::{Expr, Function};

pub(super) fn current(channel: &Channel<'_>, network: &mut Network) -> (Expr, Option<Passivity>) {
    let (Channel { process, potential, vds, vbs, .. }, builder) = (channel, &mut network.builder);
    // Whichever end is lower acts as the source, so the body bias is the larger of the two.
    let body = if process.body_factor.is_zero() { 0.0.into() } else { builder.name(&(vbs + (-vds).ramp())) };
    let root = (potential + (-&body).ramp()).sqrt()
        - potential.sqrt() * (body / (2.0 * potential)).apply(Function::Clamp(0.0, 1.0));
    let threshold = &channel.built_in + &process.body_factor * root;
    let squares = channel.squares(builder, &threshold);
    let modulation = channel.part.model.get("lambda");
    let modulated = builder.name(&(squares * (1.0 + &modulation * vds.abs())));
    // Transistors of all sizes share this factor, so one division of it narrows them all.
    let transconductance = builder.name(&(&process.transconductance * channel.mobility()));
    let current = 0.5 * channel.aspect() * transconductance * modulated;
    channel.report(network, &threshold, &(channel.bias().gate - &threshold).ramp());
    // A negative LAMBDA turns the channel's current round at a high voltage.
    (current, network.conducting(&modulation).map(|_| Passivity::default()))
}
