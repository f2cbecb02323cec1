//! The Gummel-Poon bipolar transistor.

mod passivity;

use super::Limit::{Any, Fixed, NotNegative, OffOrPositive, OffOrSigned, Positive, Temperature};
use super::junction::Law;
use super::ranges::{always_exceeds, at_most};
use super::{Device, Key, Keys, Network, Part, Refusal, Thermal, Unread, Values};
use crate::expr::{Expr, Function};
use crate::netlist::NodeId;
use crate::system::{Builder, Reverse};
use crate::text::Diagnostic;

pub(super) const BIPOLAR: Device = Device { card: &CARD, model: &MODEL, equations };

const CARD: Keys = Keys {
    used: &[
        Key::new("area", 1.0, Positive),
        Key::optional("areab", Positive),
        Key::optional("areac", Positive),
        Key::new("m", 1.0, Positive),
        Key::optional("temp", Temperature),
        Key::optional("dtemp", Any),
    ],
    inert: "icvbe icvce ic1 ic2",
    ..Keys::NONE
};

const MODEL: Keys = Keys {
    used: &[
        Key::new("is", 1e-16, OffOrPositive),
        Key::optional("ibe", Positive),
        Key::optional("ibc", Positive),
        Key::new("bf bfm", 100.0, Positive),
        Key::new("br brm", 1.0, Positive),
        Key::new("nf", 1.0, Positive),
        Key::new("nr", 1.0, Positive),
        Key::new("vaf va vbf", 0.0, OffOrSigned),
        Key::new("var vb vrb bv", 0.0, OffOrSigned),
        Key::new("ikf ik jbf", 0.0, OffOrPositive),
        Key::new("ikr jbr", 0.0, OffOrPositive),
        Key::new("nkf nk", 0.5, Positive),
        Key::new("ise c2 jle", 0.0, OffOrPositive),
        Key::new("isc c4 jlc", 0.0, OffOrPositive),
        Key::new("ne nle", 1.5, Positive),
        Key::new("nc", 2.0, Positive),
        Key::new("iss", 0.0, OffOrPositive),
        Key::new("ns", 1.0, Positive),
        Key::new("cjs csub ccs", 0.0, Any),
        Key::optional("subs", Fixed),
        Key::new("rb", 0.0, NotNegative),
        Key::optional("rbm", NotNegative),
        Key::new("irb jrb iob", 0.0, OffOrPositive),
        Key::new("re", 0.0, NotNegative),
        Key::new("rc", 0.0, NotNegative),
        Key::new("trb1 trb", 0.0, Any),
        Key::new("tre1 tre", 0.0, Any),
        Key::new("trc1 trc", 0.0, Any),
        Key::new("eg", 1.11, Any),
        Key::new("xti pt", 3.0, Any),
        Key::new("xtb tb tcb", 0.0, Any),
        Key::optional("tnom tref t_measured", Temperature),
        Key::optional("t_abs", Temperature),
        Key::optional("t_rel_global", Any),
        Key::new("tlev", 0.0, Fixed),
        Key::optional("rco", Any),
        Key::optional("level", Fixed),
    ],
    drifting: "bf br ikf ikr irb nc ne nf nr ns rb rc re rm vaf var",
    // The last line acts only with RCO or TLEV=3, which are refused.
    inert: "cje vje pe mje me tf xtf vtf itf jtf ptf cjc vjc pc mjc mc xcjc cdis xcjc2 xcjs tr vjs ps psub mjs ms esub fc \
        ctc cte cts tvjc tvje tvjs titf1 titf2 ttf1 ttf2 ttr1 ttr2 tmje1 tmje2 tmjc1 tmjc2 tmjs1 tmjs2 tlevc rth0 \
        vo gamma qco quasimod vg cn d tis1 tis2 tise1 tise2 tisc1 tisc2 tiss1 tiss2",
    lacking: "bvcbo nbvcbo bvbe ibvbe nbvbe tbvcbo1 tbvcbo2 t_rel_local npn pnp area areab areac temp dtemp",
    unread: Unread {
        ngspice: "bfm brm vbf vrb bv jbf jbr jle jlc nle jrb iob pt tb tcb \
            bvcbo nbvcbo bvbe ibvbe nbvbe tbvcbo1 tbvcbo2 t_rel_local",
        outside_kicad: "t_abs t_rel_global t_measured",
        ltspice: "bfm brm vbf vrb bv jbf jbr jle jlc nle jrb iob tb tcb ibe ibc tlev",
        pspice: "bfm brm vbf vrb bv jbf jbr jle jlc nle jrb iob tb tcb ibe ibc tlev subs tbf1 tbf2 tbr1 tbr2 \
            tikf1 tikf2 tikr1 tikr2 tirb1 tirb2 tnc1 tnc2 tne1 tne2 tnf1 tnf2 tnr1 tnr2 tns1 tns2 tvaf1 tvaf2 tvar1 tvar2",
        xyce: "ibe ibc iss ns subs tlev rco tref t_measured t_abs t_rel_global t_rel_local tbf1 tbf2 tbr1 tbr2 \
            tikf1 tikf2 tikr1 tikr2 tirb1 tirb2 tnc1 tnc2 tne1 tne2 tnf1 tnf2 tnr1 tnr2 tns1 tns2 tvaf1 tvaf2 tvar1 tvar2 \
            trb trb1 trb2 trc trc1 trc2 tre tre1 tre2 trm1 trm2 \
            bvcbo nbvcbo bvbe ibvbe nbvbe tbvcbo1 tbvcbo2 npn pnp area areab areac temp dtemp",
    },
};

/// No real leakage is above this many amperes, so a larger one may well be meant as a multiple of IS.
const LARGEST_REAL_LEAKAGE: f64 = 1e-4;
/// While the saturation currents are below this share of the knee currents, high injection does nothing in reverse.
const NEGLIGIBLE_INJECTION: f64 = 1e-7;

fn check(part: &Part<'_>, network: &mut Network) -> Result<(), Refusal> {
    let rules = part.dialect().conventions();
    part.check_level(rules.bipolar_levels, |level| match level {
        4 | 9..=12 => "VBIC",
        8 | 230 | 234 => "HICUM",
        2 | 6 | 504 | 505 => "MEXTRAM",
        _ => "another bipolar model",
    })?;
    if part.model.active("rco").is_some() {
        return Err(Refusal::Model("Kull's quasi-saturation model (RCO) is not supported".into()));
    }
    if rules.zero_rco_counts && part.model.given("rco").is_some() {
        network
            .remarks
            .push(Diagnostic::caveat("RCO=0 means 0.01 Ω of quasi-saturation in ngspice, which is not modelled"));
    }
    if !matches!(part.model.get("tlev").as_number(), Some(0.0 | 1.0)) {
        return Err(Refusal::Model("only TLEV 0 and 1 are supported".into()));
    }
    Ok(())
}

/// ISE or ISC in amperes.
fn leakage_saturation(part: &Part<'_>, network: &mut Network, key: &str) -> Result<Expr, Refusal> {
    let (value, largest) = (part.model.get(key), part.dialect().conventions().bipolar_largest_leakage);
    let is_above = |limit: f64| always_exceeds(&network.builder, &value, &limit.into());
    let name = key.to_uppercase();
    match (is_above(largest), is_above(LARGEST_REAL_LEAKAGE)) {
        (Some(true), _) => return Ok(value * part.model.get("is")),
        (None, _) => {
            return Err(Refusal::Part(format!(
                "its {name} passes through {largest}, above which it is a multiple of IS"
            )));
        }
        (Some(false), Some(false)) => {}
        (Some(false), _) => {
            let message = format!("a large {name} is read as amperes, but may be meant as a multiple of IS");
            network.remarks.push(Diagnostic::caveat(message));
        }
    }
    Ok(value)
}

/// Whether the substrate faces the collector, and not the base.
fn is_vertical(part: &Part<'_>) -> bool {
    let is_lateral = part.model_type == "lpnp" || part.polarity < 0.0 && part.dialect().conventions().pnp_is_lateral;
    part.model.get("subs").as_number().filter(|side| side.abs() == 1.0).map_or(!is_lateral, |side| side > 0.0)
}

fn substrate_gmin(part: &Part<'_>, substrate: NodeId) -> Expr {
    let rules = part.dialect().conventions();
    let is_plain = substrate == NodeId::GROUND && part.model.active("cjs").or(part.model.active("iss")).is_none();
    let has_gmin = if is_plain { rules.plain_substrate_has_gmin } else { rules.substrate_has_gmin };
    if has_gmin { part.conditions.gmin.clone() } else { 0.0.into() }
}

/// The parameters of the card and of the model that say to ngspice what this dialect's defaults mean.
pub(super) fn in_ngspice_terms(part: &Part<'_>) -> [Vec<(&'static str, Expr)>; 2] {
    let (mut card, mut model) = (Vec::new(), Vec::new());
    if !part.dialect().conventions().bipolar_scales_reverse_twice && part.card.given("area").is_some() {
        card.extend(["areab", "areac"].map(|key| (key, 1.0.into())));
        model.push(("isc", part.model.get("isc") * part.card.get("area")));
    }
    if is_vertical(part) && part.polarity < 0.0 {
        model.push(("subs", 1.0.into()));
    }
    [card, model]
}

fn equations(part: &Part<'_>, network: &mut Network) -> Result<Vec<Expr>, Refusal> {
    check(part, network)?;
    let leakages = [leakage_saturation(part, network, "ise")?, leakage_saturation(part, network, "isc")?];
    let (thermal, measured) = (part.thermal(network), part.measured(network));
    let transistor = Transistor::new(part, &thermal, &measured);
    let Transistor { model, rise, area, .. } = &transistor;
    let (size, polarity, gmin) = (area * &part.count, part.polarity, &part.conditions.gmin);
    let collector = network.behind(part.nodes[0], &(model.drifted("rc", rise) / &size));
    let emitter = network.behind(part.nodes[2], &(model.drifted("re", rise) / &size));
    let base = if model.get("rb").is_zero() { part.nodes[1] } else { network.inner_node() };
    let (vbe, vbc) = (network.bias(polarity, base, emitter), network.bias(polarity, base, collector));

    let builder = &mut network.builder;
    let (mut forward, mut reverse) = transistor.diffusion(builder, &vbe, &vbc);
    let mut emitter_leak = area * transistor.leakage(builder, &leakages[0], "ne", &vbe);
    let mut collector_leak = &transistor.collector_area * transistor.leakage(builder, &leakages[1], "nc", &vbc);
    let with_gmin = if part.dialect().conventions().bipolar_gmin_is_amplified {
        [&mut forward, &mut reverse]
    } else {
        [&mut emitter_leak, &mut collector_leak]
    };
    for (current, voltage) in with_gmin.into_iter().zip([&vbe, &vbc]) {
        *current = &*current + gmin * voltage;
    }
    let inverse_gains = ["bf", "br"].map(|gain| transistor.inverse_gain(builder, gain));
    let to_emitter = &forward * &inverse_gains[0] + emitter_leak;
    let to_collector = &reverse * &inverse_gains[1] + collector_leak;
    let proofs = transistor.prove(builder, inverse_gains.each_ref());
    let (transport, inverse_charge) = transistor.transport(builder, [&vbe, &vbc], [&forward, &reverse]);

    // The substrate faces a vertical transistor's collector, and a lateral one's base.
    let (substrate, facing) =
        (part.nodes.get(3).copied().unwrap_or(NodeId::GROUND), if transistor.is_vertical { collector } else { base });
    let sense = if transistor.is_vertical { polarity } else { -polarity };
    let vsub = network.bias(sense, substrate, facing);
    let leak = transistor.substrate(&mut network.builder, &vsub) + substrate_gmin(part, substrate) * vsub;
    let from_substrate = sense * &part.count * leak;

    let resistance =
        transistor.base_resistance(&mut network.builder, &inverse_charge, &(&to_emitter + &to_collector)) / &size;
    let [transport, to_emitter, to_collector] =
        [transport, to_emitter, to_collector].map(|current| polarity * &part.count * current);
    network.passive_flow(collector, emitter, &transport, proofs.transport);
    network.passive_flow(base, emitter, &to_emitter, proofs.junction);
    network.passive_flow(base, collector, &to_collector, proofs.junction);
    let leaking = proofs.junction.and(network.conducting(&(substrate_gmin(part, substrate) * &part.count)));
    network.passive_flow(substrate, facing, &from_substrate, leaking);
    let mut into =
        vec![&transport - &to_collector, &to_emitter + to_collector, -(transport + to_emitter), from_substrate.clone()];
    let facing = usize::from(!transistor.is_vertical);
    into[facing] = &into[facing] - from_substrate;
    if base != part.nodes[1] {
        network.carry(
            part.nodes[1],
            base,
            &resistance,
            &into[1],
            transistor.prove_base(&network.builder, &proofs, &size),
        );
    }
    Ok(into)
}

/// One transistor's parameters at its temperature.
struct Transistor<'a> {
    part: &'a Part<'a>,
    model: &'a Values,
    thermal: &'a Thermal,
    rise: Expr,
    area: Expr,
    collector_area: Expr,
    is_vertical: bool,
    /// The logarithms of what temperature multiplies IS and the gains by.
    growth: Expr,
    gain_growth: Expr,
}

impl<'a> Transistor<'a> {
    fn new(part: &'a Part<'_>, thermal: &'a Thermal, measured: &Thermal) -> Self {
        let Part { card, model, .. } = part;
        let is_vertical = is_vertical(part);
        let rise = thermal.rise_over(measured);
        let gain_growth = if model.get("tlev").is_zero() {
            model.get("xtb") * thermal.log_ratio(measured)
        } else {
            (1.0 + model.get("xtb") * &rise).ln()
        };
        let collector_area =
            card.given(if is_vertical { "areab" } else { "areac" }).unwrap_or_else(|| card.get("area"));
        let growth = thermal.log_growth(measured, &model.get("eg"), &model.get("xti"));
        Self { part, model, thermal, rise, area: card.get("area"), collector_area, is_vertical, growth, gain_growth }
    }

    fn law(&self, saturation: Expr, emission: &str, growth: Expr) -> Law<'a> {
        let is_cubic = self.part.dialect().conventions().transistor_reverse_is_cubic;
        let reverse = if is_cubic { Reverse::Cubic } else { Reverse::Exponential };
        Law { thermal: self.thermal, emission: self.model.drifted(emission, &self.rise), saturation, growth, reverse }
    }

    /// Whether IBE and IBC take the place of IS.
    fn has_two_saturations(&self) -> bool {
        self.model.given("ibe").and(self.model.given("ibc")).is_some()
    }

    /// The laws of the ideal forward and reverse currents, each with its area.
    fn ideal_laws(&self) -> [(Law<'a>, Expr); 2] {
        if self.has_two_saturations() {
            let law = |key, emission| self.law(self.model.get(key), emission, &self.growth / self.model.get(emission));
            return [(law("ibe", "nf"), self.area.clone()), (law("ibc", "nr"), self.collector_area.clone())];
        }
        let law = |emission| self.law(self.model.get("is"), emission, self.growth.clone());
        let is_twice = self.part.dialect().conventions().bipolar_scales_reverse_twice;
        let reverse_area = if is_twice { &self.area * &self.collector_area } else { self.collector_area.clone() };
        [(law("nf"), self.area.clone()), (law("nr"), reverse_area)]
    }

    /// The ideal forward and reverse currents. Areas stay outside the junction terms, so that the
    /// transistors of a mirror share one.
    fn diffusion(&self, builder: &mut Builder, vbe: &Expr, vbc: &Expr) -> (Expr, Expr) {
        let [(forward, area), (reverse, reverse_area)] = self.ideal_laws();
        let forward = builder.forward_biased(|builder| forward.current(builder, vbe));
        (area * forward, reverse_area * reverse.current(builder, vbc))
    }

    fn leakage(&self, builder: &mut Builder, saturation: &Expr, emission: &str, voltage: &Expr) -> Expr {
        let growth = &self.growth / self.model.get(emission) - &self.gain_growth;
        self.law(saturation.clone(), emission, growth).current(builder, voltage)
    }

    /// Beside IBE and IBC, it grows as IBC does, and has the area that the collector does not use.
    fn substrate(&self, builder: &mut Builder, voltage: &Expr) -> Expr {
        let (mut area, mut growth) = (self.area.clone(), self.growth.clone());
        if self.has_two_saturations() {
            area = self.part.card.given(if self.is_vertical { "areac" } else { "areab" }).unwrap_or(area);
            growth = growth / self.model.get("nr");
        }
        area * self.law(self.model.get("iss"), "ns", growth).current(builder, voltage)
    }

    fn inverse_gain(&self, builder: &mut Builder, gain: &str) -> Expr {
        let has_drift = [1, 2].iter().any(|order| self.model.given(&format!("t{gain}{order}")).is_some());
        let cooling = if has_drift { 1.0 / self.model.drift(gain, &self.rise) } else { (-&self.gain_growth).exp() };
        builder.name(&(1.0 / self.model.get(gain) * cooling))
    }

    /// The transport current `(forward − reverse) / qb`, and `1 / qb`, from the Early effect and high injection.
    fn transport(&self, builder: &mut Builder, [vbe, vbc]: [&Expr; 2], [forward, reverse]: [&Expr; 2]) -> (Expr, Expr) {
        let over = |value: &Expr, key: &str| {
            self.model.active(key).map_or(0.0.into(), |_| value / self.model.drifted(key, &self.rise))
        };
        let early = builder.name(&(1.0 - over(vbc, "vaf") - over(vbe, "var")));
        let injection = builder.name(&((over(forward, "ikf") + over(reverse, "ikr")) / &self.area));
        let (exponent, most) = (self.model.get("nkf"), self.part.dialect().conventions().bipolar_most_nkf);
        let exponent = most.map_or(exponent.clone(), |most| at_most(builder, exponent, most));
        let [forward_floor, reverse_floor] = self.ideal_laws().map(|(law, area)| law.warm_saturation() * area);
        let deepest = (over(&forward_floor, "ikf") + over(&reverse_floor, "ikr")) / &self.area;
        let is_mild = always_exceeds(builder, &deepest, &NEGLIGIBLE_INJECTION.into()) == Some(false);
        let crowding = 2.0 / (1.0 + (1.0 + 4.0 * &injection).max(&f64::MIN_POSITIVE.into()).pow(&exponent));
        let crowded = match self.model.active("ikf").filter(|_| is_mild && exponent.as_number() == Some(0.5)) {
            // The forward part is then one concave function, which is enclosed far better than a product.
            Some(_) => {
                let knee = self.model.drifted("ikf", &self.rise) * &self.area;
                let reverse_part = reverse * (1.0 + over(&knee, "ikr") / &self.area);
                &knee * builder.name(&injection.apply(Function::Injection)) - reverse_part * builder.name(&crowding)
            }
            None => (forward - reverse) * builder.name(&crowding),
        };
        (builder.name(&crowded) * &early, early * crowding)
    }

    fn least_base_resistance(&self) -> Expr {
        self.model.given("rbm").unwrap_or_else(|| self.model.get("rb")) * self.model.drift("rm", &self.rise)
    }

    /// For unit area. It falls from RB to RBM as the current grows.
    fn base_resistance(&self, builder: &mut Builder, inverse_charge: &Expr, base_current: &Expr) -> Expr {
        let most = self.model.drifted("rb", &self.rise);
        if self.model.given("rbm").is_none()
            && self.model.drift("rb", &self.rise).as_number() == Some(1.0)
            && self.model.drift("rm", &self.rise).as_number() == Some(1.0)
        {
            return most;
        }
        let least = self.least_base_resistance();
        let share = match self.model.active("irb").filter(|_| !(&most - &least).is_zero()) {
            Some(_) => {
                crowding_share(&builder.name(&(base_current / (self.model.drifted("irb", &self.rise) * &self.area))))
            }
            None if (&most - &least).is_zero() => return most,
            None => builder.name(inverse_charge),
        };
        &least + (most - &least) * share
    }
}

/// `3 (tan z − z) / (z tan² z)` with `z = (√(1 + 14.59025 x) − 1) / (2.4317 √x)`. As written it is 0/0 at
/// small currents, so it is summed as a series in `z²`, which is below 2.5; the terms left out add up to
/// less than 1e-9.
fn crowding_share(current_ratio: &Expr) -> Expr {
    const TERMS: usize = 16;
    // `z cot z = Σ cot[k] z²ᵏ`, by the recurrence that its differential equation gives.
    let mut cot = [1.0; TERMS + 1];
    let square_at = |cot: &[f64], k: usize| (0..=k).map(|at| cot[at] * cot[k - at]).sum::<f64>();
    for k in 1..=TERMS {
        cot[k] = 0.0;
        cot[k] = -(square_at(&cot, k) + f64::from(k == 1)) / (2 * k + 1) as f64;
    }
    let root = (1.0 + 14.59025 * current_ratio.max(&1e-9.into())).sqrt();
    let z_squared = 14.59025 / (2.4317 * 2.4317) * (1.0 - 2.0 / (root + 1.0));
    (1..=TERMS).rev().fold(Expr::from(0.0), |sum, k| sum * &z_squared + 3.0 * (cot[k] - square_at(&cot, k)))
}
