//! The current of a pn junction, which all semiconductor devices share.

use super::Thermal;
use crate::expr::{Expr, Function};
use crate::system::{Builder, Curve, Junction, Reverse};

/// `saturation · exp(growth) · (exp(v / (emission · Vt)) − 1)`, bent under reverse bias as `reverse` says.
pub(super) struct Law<'a> {
    pub thermal: &'a Thermal,
    pub emission: Expr,
    /// At the measured temperature.
    pub saturation: Expr,
    /// The logarithm of what temperature multiplies the saturation current by.
    pub growth: Expr,
    pub reverse: Reverse,
}

/// About the voltage at which a silicon junction's current does not change with temperature.
const PIVOT: f64 = 1.2;

impl Law<'_> {
    pub fn current(&self, builder: &mut Builder, voltage: &Expr) -> Expr {
        let (slope, saturation) = (&self.thermal.inverse / &self.emission, &self.saturation * self.growth.exp());
        let nominal = Junction {
            saturation: builder.nominal(&saturation),
            thermal: 1.0 / builder.nominal(&slope),
            reverse: self.reverse,
        };
        if saturation.is_zero() || voltage.is_zero() {
            return 0.0.into();
        }
        if slope.as_number().is_some() && saturation.as_number().is_some() {
            return builder.term(Curve::Junction(nominal), voltage);
        }
        // What varies goes into the exponent. There it is nearly linear, and it cancels between matched
        // junctions, which it would not do in the relaxation of a product. Measuring the voltage from
        // the pivot lets plain interval arithmetic see most of that cancellation too.
        let offset = &self.growth + (&self.saturation / nominal.saturation).ln();
        let product = builder.name(&((voltage - PIVOT) * &slope));
        let exponent = &product + builder.name(&(offset + PIVOT * &slope));
        let exponential = Curve::Junction(Junction { reverse: Reverse::Exponential, ..nominal });
        let forward = builder.term(exponential, &(exponent * nominal.thermal)) + nominal.saturation;
        let saturation = builder.name(&saturation);
        match self.reverse {
            Reverse::Exponential => forward - saturation,
            Reverse::Blocked => (forward - saturation).ramp(),
            Reverse::Cubic => {
                let reduced = builder.name(&(product + PIVOT * slope));
                let tail = builder.name(&reduced.apply(Function::ReverseTail));
                builder.name(&(forward - &saturation + saturation * tail))
            }
        }
    }
}
