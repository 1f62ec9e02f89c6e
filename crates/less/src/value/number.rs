//! Numbers with units, and their arithmetic.

use bumpalo::Bump;
use smallvec::SmallVec;

use super::Operator;
use crate::Dialect;
use crate::error::Result;
use crate::syntax::Text;

#[derive(Clone, Copy)]
pub(crate) struct Number<'a> {
    pub value: f64,
    pub unit: &'a Unit<'a>,
}

/// A product of units divided by another, each sorted.
#[derive(Clone, Copy)]
pub(crate) struct Unit<'a> {
    numerator: &'a [Text<'a>],
    denominator: &'a [Text<'a>],
    /// What is output when the others have cancelled out.
    fallback: Option<Text<'a>>,
}

type Factors<'a> = SmallVec<[Text<'a>; 4]>;

/// The most factors that a unit keeps. Only the first is ever output, and squaring a number again
/// and again would double them each time.
const MAX_FACTORS: usize = 64;

impl<'a> Unit<'a> {
    pub(crate) const NONE: &'static Unit<'static> = &Unit::simple(&[]);
    pub(crate) const PERCENT: &'static Unit<'static> = &Unit::simple(&[b"%"]);
    pub(crate) const RADIANS: &'static Unit<'static> = &Unit::simple(&[b"rad"]);
    const PIXELS: &'static Unit<'static> = &Unit::simple(&[b"px"]);

    const fn simple(numerator: &'a [Text<'a>]) -> Self {
        Self {
            numerator,
            denominator: &[],
            fallback: None,
        }
    }

    pub(crate) fn named(name: Text<'a>, arena: &'a Bump) -> &'a Self {
        match name {
            b"" => Unit::NONE,
            b"%" => Unit::PERCENT,
            b"px" => Unit::PIXELS,
            _ => arena.alloc(Self::simple(arena.alloc([name]))),
        }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.numerator.is_empty() && self.denominator.is_empty()
    }

    pub(crate) fn is_percent(&self) -> bool {
        matches!((self.numerator, self.denominator), ([b"%"], []))
    }

    /// Every factor, as in `px*px/s`.
    pub(crate) fn full_name(&self) -> Vec<u8> {
        let mut name = self.numerator.join(&b'*');
        for factor in self.denominator {
            name.push(b'/');
            name.extend_from_slice(factor);
        }
        name
    }

    pub(crate) fn same_as(&self, name: &[u8], dialect: Dialect) -> bool {
        let own = self.full_name();
        own == name || (dialect.is_v5() && own.eq_ignore_ascii_case(name))
    }

    /// The one unit that is output.
    pub(crate) fn css(&self, dialect: Dialect) -> Text<'a> {
        let divisor = self.denominator.first().copied();
        let shown = match self.numerator {
            [only] => Some(*only),
            _ if dialect.is_v5() => self.fallback.or(divisor),
            factors => factors.first().copied().or(divisor).or(self.fallback),
        };
        shown.unwrap_or_default()
    }

    fn factors(&self) -> impl Iterator<Item = Text<'a>> {
        self.numerator.iter().chain(self.denominator).copied()
    }

    /// The unit that this one becomes with new factors, of which equal ones cancel out.
    fn with_factors(
        &self,
        mut numerator: Factors<'a>,
        mut denominator: Factors<'a>,
        dialect: Dialect,
        arena: &'a Bump,
    ) -> &'a Self {
        numerator.sort_unstable();
        denominator.sort_unstable();
        let fallback = if dialect.is_v5() {
            self.fallback.or(self.numerator.first().copied())
        } else {
            numerator.first().copied().or(self.fallback)
        };
        numerator.retain(|factor| {
            let twin = denominator.iter().position(|divisor| divisor == factor);
            twin.map(|index| denominator.remove(index)).is_none()
        });
        numerator.truncate(MAX_FACTORS);
        denominator.truncate(MAX_FACTORS);
        arena.alloc(Self {
            numerator: arena.alloc_slice_copy(&numerator),
            denominator: arena.alloc_slice_copy(&denominator),
            fallback,
        })
    }
}

impl<'a> Number<'a> {
    pub(crate) fn plain(value: f64) -> Self {
        Self {
            value,
            unit: Unit::NONE,
        }
    }

    pub(crate) fn percent(value: f64) -> Self {
        Self {
            value,
            unit: Unit::PERCENT,
        }
    }

    pub(crate) fn operate(
        self,
        operator: Operator,
        other: Self,
        dialect: Dialect,
        arena: &'a Bump,
    ) -> Result<Self> {
        let (own, theirs) = (self.unit, other.unit);
        let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
        let mut operand = other.value;
        let unit = if is_sum && own.is_none() {
            let inherited = theirs.fallback.filter(|_| dialect.is_v5());
            arena.alloc(Unit {
                fallback: own.fallback.or(inherited),
                ..*theirs
            })
        } else if theirs.is_none() {
            own
        } else if is_sum {
            operand = other.convert(own.factors(), dialect, arena).value;
            own
        } else {
            let (above, below) = match operator {
                Operator::Multiply => (theirs.numerator, theirs.denominator),
                _ => (theirs.denominator, theirs.numerator),
            };
            let numerator = own.numerator.iter().chain(above).copied().collect();
            let denominator = own.denominator.iter().chain(below).copied().collect();
            own.with_factors(numerator, denominator, dialect, arena)
        };
        Ok(Self {
            value: operator.apply(self.value, operand)?,
            unit,
        })
    }

    /// The same in pixels, seconds and radians.
    pub(crate) fn unify(self, dialect: Dialect, arena: &'a Bump) -> Self {
        self.convert([b"px".as_slice(), b"s", b"rad"].into_iter(), dialect, arena)
    }

    /// Converts each length, duration and angle to the first of `targets` that is of its kind.
    pub(crate) fn convert(
        self,
        targets: impl Iterator<Item = Text<'a>>,
        dialect: Dialect,
        arena: &'a Bump,
    ) -> Self {
        let mut value = self.value;
        let mut numerator = Factors::from_slice(self.unit.numerator);
        let mut denominator = Factors::from_slice(self.unit.denominator);
        let mut done = SmallVec::<[Quantity; 3]>::new();
        for target in targets {
            let Some((quantity, target_size)) = measure(target, dialect) else {
                continue;
            };
            if done.contains(&quantity) {
                continue;
            }
            done.push(quantity);
            let ratio = |factor: &mut Text<'a>| {
                let (_, size) = measure(factor, dialect).filter(|found| found.0 == quantity)?;
                *factor = target;
                Some(size / target_size)
            };
            value = numerator
                .iter_mut()
                .filter_map(ratio)
                .fold(value, |v, ratio| v * ratio);
            value = denominator
                .iter_mut()
                .filter_map(ratio)
                .fold(value, |v, ratio| v / ratio);
        }
        if *numerator == *self.unit.numerator && *denominator == *self.unit.denominator {
            return self;
        }
        Self {
            value,
            unit: self
                .unit
                .with_factors(numerator, denominator, dialect, arena),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quantity {
    Length,
    Duration,
    Angle,
}

/// What a unit measures, and its size in metres, seconds or turns, as coarsely as less.php has it.
fn measure(unit: &[u8], dialect: Dialect) -> Option<(Quantity, f64)> {
    use Quantity::{Angle, Duration, Length};
    let by_dialect = |v3, v5| if dialect.is_v3() { v3 } else { v5 };
    Some(match unit {
        b"m" => (Length, 1.0),
        b"cm" => (Length, 0.01),
        b"mm" => (Length, 0.001),
        b"in" => (Length, 0.0254),
        b"px" => (Length, by_dialect(0.000_264_583, 0.000_264_583_333_33)),
        b"pt" => (
            Length,
            by_dialect(0.000_352_778, 0.000_352_777_777_777_777_76),
        ),
        b"pc" => (Length, by_dialect(0.004_233_333, 0.004_233_333_333_333_333)),
        b"s" => (Duration, 1.0),
        b"ms" => (Duration, 0.001),
        b"rad" => (Angle, 0.159_154_943_091_9),
        b"deg" => (Angle, 0.002_777_778),
        b"grad" => (Angle, 0.0025),
        b"turn" => (Angle, 1.0),
        _ => return None,
    })
}
