//! The junction diode.

mod breakdown;
mod ideal;

use super::Limit::{Any, Fixed, NotNegative, OffOrPositive, Positive, Temperature};
use super::junction::{Law, generation};
use super::ranges::{at_least, at_most, is_positive};
use super::{Device, Key, Keys, Network, Part, Refusal, Thermal, Unread};
use crate::expr::{Expr, Function};
use crate::system::{Builder, Reverse};

pub(super) const DIODE: Device = Device { card: &CARD, model: &MODEL, equations };

pub(super) const CARD: Keys = Keys {
    used: &[
        Key::optional("area", Positive),
        Key::optional("pj perim", NotNegative),
        Key::new("m", 1.0, Positive),
        Key::new("n", 1.0, Positive),
        Key::optional("temp", Temperature),
        Key::optional("dtemp", Any),
    ],
    inert: "lm lp wm wp",
    lacking: "w l thermal",
    ..Keys::NONE
};

const MODEL: Keys = Keys {
    used: &[
        Key::new("is js", 1e-14, OffOrPositive),
        Key::new("n", 1.0, Positive),
        Key::new("rs", 0.0, OffOrPositive),
        Key::new("trs1 trs", 0.0, Any),
        Key::optional("bv vb", Any),
        Key::by_conditions("ibv ib", |all| all.dialect.conventions().diode_ibv.into(), Any),
        Key::optional("nbv nz", Positive),
        Key::new("ibvl", 0.0, OffOrPositive),
        Key::new("nbvl", 1.0, Positive),
        Key::new("tcv", 0.0, Any),
        Key::new("ikf ik", 0.0, OffOrPositive),
        Key::new("tikf", 0.0, Any),
        Key::new("ikr", 0.0, OffOrPositive),
        Key::new("isr", 0.0, OffOrPositive),
        Key::optional("nr", Positive),
        Key::new("vj pb", 1.0, Any),
        Key::new("m mj", 0.5, Any),
        Key::new("fc", 0.5, Any),
        Key::new("tpb tvj", 0.0, Any),
        Key::new("tlevc", 0.0, Fixed),
        Key::new("jsw isw", 0.0, OffOrPositive),
        Key::optional("ns", Positive),
        Key::new("jtun", 0.0, OffOrPositive),
        Key::new("jtunsw", 0.0, OffOrPositive),
        Key::new("ntun", 30.0, Positive),
        Key::new("xtitun", 3.0, Any),
        Key::new("keg", 1.0, Any),
        Key::new("area", 1.0, Positive),
        Key::new("pj perim", 0.0, NotNegative),
        Key::new("eg", 1.11, Any),
        Key::new("xti", 3.0, Any),
        Key::optional("tnom tref t_measured", Temperature),
        Key::optional("t_abs", Temperature),
        Key::optional("t_rel_global", Any),
        Key::new("tlev", 0.0, Fixed),
        Key::optional("level", Fixed),
        Key::optional("ron", Positive),
        Key::optional("roff", Positive),
        Key::optional("vfwd", Any),
        Key::optional("vrev", Any),
        Key::optional("rrev", Positive),
        Key::optional("ilimit", Positive),
        Key::optional("revilimit", Positive),
        Key::optional("epsilon", OffOrPositive),
        Key::optional("revepsilon", OffOrPositive),
    ],
    drifting: "rs m bv",
    // RTH0 heats only a diode whose card says `thermal`.
    inert: "tt ttt1 ttt2 cjo cj0 cj cjp cjsw php vjsw mjsw fcs cta ctc ctp tphp lm lp wm wp xom xoi xm xp rth0 cth0 vp",
    lacking: "rsw t_rel_local temp dtemp w l thermal",
    unread: Unread {
        ngspice: "vb nz ibvl nbvl tbv1 tbv2 tikf isw perim rsw t_rel_local",
        outside_kicad: "ron roff vfwd vrev rrev ilimit revilimit epsilon revepsilon t_abs t_rel_global t_measured",
        ltspice: "vb nz tcv ikr tpb tvj tlev tlevc tm1 tm2 jtun jtunsw ntun xtitun keg",
        pspice: "vb nz tcv ikr tpb tvj tlev tlevc tm1 tm2 jtun jtunsw ntun xtitun keg jsw isw ns pj perim",
        xyce: "ib nz ibvl nbvl tcv ik ikr pb mj tpb tvj tlev tlevc tm1 tm2 isw jtun jtunsw ntun xtitun keg area pj perim \
            tref t_measured t_abs t_rel_global t_rel_local rsw temp dtemp w l thermal \
            ron roff vfwd vrev rrev ilimit revilimit epsilon revepsilon",
    },
};

/// Those of the code model `sidiode`.
pub(super) const CODE_MODEL: Keys = Keys {
    used: &[
        Key::new("ron", 1.0, Positive),
        Key::optional("roff", Positive),
        Key::optional("vfwd", Any),
        Key::optional("vrev", Any),
        Key::optional("rrev", Positive),
        Key::optional("ilimit", Positive),
        Key::optional("revilimit", Positive),
        Key::optional("epsilon", OffOrPositive),
        Key::optional("revepsilon", OffOrPositive),
    ],
    ..Keys::NONE
};

fn equations(part: &Part<'_>, network: &mut Network) -> Result<Vec<Expr>, Refusal> {
    part.check_level(&[1.0, 2.0], |_| "a diode with a geometry")?;
    let Part { card, model, .. } = part;
    let (anode, cathode, in_series) = (part.nodes[0], part.nodes[1], card.get("n"));
    let area = card.given("area").unwrap_or_else(|| model.get("area")) * &part.count;
    if ideal::is_chosen(part) {
        return Ok(ideal_equations(part, network));
    }
    let (thermal, measured) = (part.thermal(network), part.measured(network));
    let rise = thermal.rise_over(&measured);
    let inner = network.behind(anode, &(model.drifted("rs", &rise) * &in_series / &area));
    let voltage = network.voltage(inner, cathode) / &in_series;
    let voltage = network.builder.name(&voltage);
    let gap = match part.dialect().conventions().diode_least_gap {
        Some(floor) => at_least(&network.builder, model.get("eg"), floor),
        None => model.get("eg"),
    };
    let junctions = Junctions { part, thermal, measured, rise, gap, voltage, area };
    let current = junctions.current(&mut network.builder)? + part.gmin() * &junctions.voltage;
    network.passive_flow(inner, cathode, &current, network.conducting(&(part.gmin() / in_series)));
    Ok(vec![current.clone(), -current])
}

/// The straight lines of LTspice's diode, and of the code model.
pub(super) fn ideal_equations(part: &Part<'_>, network: &mut Network) -> Vec<Expr> {
    let (anode, cathode, in_series) = (part.nodes[0], part.nodes[1], part.card.given("n").unwrap_or(1.0.into()));
    let area = part.card.given("area").or(part.model.given("area")).unwrap_or(1.0.into()) * &part.count;
    let current = ideal::current(part, &(network.voltage(anode, cathode) / &in_series)) * &area;
    let least = ideal::least_conductance(part, &network.builder).map(|least| least * area / in_series);
    network.summary = Some(current.clone());
    network.passive_flow(anode, cathode, &current, least.and_then(|least| network.conducting(&least)));
    vec![current.clone(), -current]
}

/// The parameters that say to ngspice what this dialect's defaults and extensions mean, at `rise` above TNOM.
pub(super) fn in_ngspice_terms(part: &Part<'_>, rise: &Expr) -> Vec<(&'static str, Expr)> {
    let (Part { card, model, .. }, rules) = (part, part.dialect().conventions());
    let mut entries = Vec::new();
    if model.active("isr").is_some() {
        entries.push(("nr", model.given("nr").unwrap_or(rules.diode_nr.into())));
    }
    if model.given("bv").is_some() {
        let area = card.given("area").unwrap_or_else(|| model.get("area"));
        let scale = if rules.diode_ibv_scales && !part.is_level(2.0) { area } else { 1.0.into() };
        entries.push(("bv", model.drifted("bv", rise)));
        entries.push(("ibv", model.given("ibv").unwrap_or(rules.diode_ibv.into()) * scale));
        entries.push(("nbv", breakdown::emission(part)));
    }
    // Diodes in series are one diode with larger voltages.
    if let Some(in_series) = card.given("n") {
        entries.extend(["n", "rs", "eg", "xti", "vj"].map(|key| (key, model.get(key))));
        for (_, value) in entries.iter_mut().filter(|entry| entry.0 != "ibv") {
            *value = &*value * &in_series;
        }
    }
    entries
}

/// What lies behind the series resistance.
struct Junctions<'a> {
    part: &'a Part<'a>,
    thermal: Thermal,
    measured: Thermal,
    rise: Expr,
    gap: Expr,
    voltage: Expr,
    area: Expr,
}

impl Junctions<'_> {
    fn law(&self, saturation: Expr, emission: Expr, reverse: Reverse) -> Law<'_> {
        let growth = self.thermal.log_growth(&self.measured, &self.gap, &self.part.model.get("xti")) / &emission;
        Law { thermal: &self.thermal, emission, saturation, growth, reverse }
    }

    fn perimeter(&self) -> Expr {
        let Part { card, model, count, .. } = self.part;
        card.given("pj").unwrap_or_else(|| model.get("pj")) * count
    }

    /// How far into reverse bias the forward law holds.
    fn forward_edge(&self) -> Expr {
        3.0 * self.part.model.get("n") * self.thermal.voltage()
    }

    fn current(&self, builder: &mut Builder) -> Result<Expr, Refusal> {
        let (model, rules) = (&self.part.model, self.part.dialect().conventions());
        let reverse = if rules.diode_reverse_is_cubic { Reverse::Cubic } else { Reverse::Exponential };
        let saturation = at_least(builder, model.get("is"), self.part.conditions.least_saturation.clone());
        let bottom = self.law(saturation * &self.area, model.get("n"), reverse);
        let sidewall = self.law(model.get("jsw") * self.perimeter(), model.given("ns").unwrap_or(1.0.into()), reverse);
        let sidewall = Law { emission: model.given("ns").unwrap_or_else(|| model.get("n")), ..sidewall };

        let mut rest = self.recombination(builder) - self.breakdown(builder, &bottom, &sidewall)?;
        let mut main = builder.forward_biased(|builder| bottom.current(builder, &self.voltage));
        rest = rest - self.tunnelling(builder);
        // A sidewall with no emission coefficient of its own is part of the main junction.
        let joined = if model.given("ns").is_some() { &mut rest } else { &mut main };
        *joined = &*joined + sidewall.current(builder, &self.voltage);

        let current = match self.forward_knee(builder)? {
            Some(knee) if rules.diode_knee_is_a_root => bent(builder, &main, &knee, Function::RootKnee) + rest,
            Some(knee) => bent(builder, &(main + rest), &knee, Function::Knee),
            None => main + rest,
        };
        Ok(match model.active("ikr") {
            Some(knee) => bent(builder, &current, &(-knee * &self.area), Function::Knee),
            None => current,
        })
    }

    fn forward_knee(&self, builder: &Builder) -> Result<Option<Expr>, Refusal> {
        let Part { model, count, .. } = self.part;
        let Some(knee) = model.active("ikf") else { return Ok(None) };
        let warming = 1.0 + model.get("tikf") * &self.rise;
        if !is_positive(builder, &warming) {
            return Err("TIKF takes IKF to zero at its temperature".into());
        }
        let size = if self.part.dialect().conventions().diode_knee_scales { &self.area } else { count };
        Ok(Some(knee * warming * size))
    }

    /// In reverse.
    fn tunnelling(&self, builder: &mut Builder) -> Expr {
        let model = &self.part.model;
        let (gap, emission) = (model.get("keg") * &self.gap, model.get("ntun"));
        let growth = self.thermal.log_growth(&self.measured, &gap, &model.get("xtitun")) / &emission;
        let saturation = model.get("jtun") * &self.area + model.get("jtunsw") * self.perimeter();
        Law { growth, ..self.law(saturation, emission, Reverse::Exponential) }.current(builder, &-&self.voltage)
    }

    fn recombination(&self, builder: &mut Builder) -> Expr {
        let (model, rules) = (&self.part.model, self.part.dialect().conventions());
        let Some(saturation) = model.active("isr") else { return 0.0.into() };
        let emission = model.given("nr").unwrap_or(rules.diode_nr.into());
        let law = self.law(saturation * &self.area, emission, Reverse::Exponential);
        let grading = model.drifted("m", &self.rise);
        let grading = rules.diode_most_grading.map_or(grading.clone(), |most| at_most(builder, grading, most));
        let factor = generation(&self.voltage, &self.potential(builder), &grading);
        let current = law.current(builder, &self.voltage) * builder.name(&factor);
        if rules.diode_generates_in_reverse {
            return current;
        }
        self.voltage.exceeds(&-self.forward_edge()) * builder.name(&current)
    }

    /// VJ at the part's temperature.
    fn potential(&self, builder: &Builder) -> Expr {
        let (model, rules) = (&self.part.model, self.part.dialect().conventions());
        let potential = if rules.diode_level_2_moves_vj && self.part.is_level(2.0) {
            self.thermal.potential_from_reference(&self.measured, &model.get("vj"))
        } else if model.get("tlevc").is_zero() {
            self.thermal.potential(&self.measured, &model.get("vj"))
        } else {
            model.get("vj") - model.get("tpb") * self.thermal.rise_over_reference()
        };
        if rules.diode_fc_limits_vj {
            return &potential / at_least(builder, &potential * model.get("fc"), 1.0);
        }
        potential
    }
}

/// A current that grows more slowly beyond `knee`.
fn bent(builder: &mut Builder, current: &Expr, knee: &Expr, shape: Function) -> Expr {
    builder.name(&(knee * (current / knee).apply(shape)))
}
