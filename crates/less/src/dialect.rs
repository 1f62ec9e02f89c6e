//! The releases of less.php whose output can be reproduced.

/// Which less.php to equal. Later releases compare greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Dialect {
    /// less.php 3.0.0 and 3.1.0, in which `&` means nothing inside parentheses, and an interpolated
    /// selector keeps its first value.
    V3_1,
    /// less.php 3.2.1, which follows less.js 1.7.
    #[default]
    V3,
    /// less.php 5.2.2 and 5.3, which follow less.js 3.13: division needs parentheses, `calc()` is
    /// left alone, and there are maps and property accessors.
    V5_3,
    /// Adds `if()`, `boolean()` and `or`.
    V5_4,
    /// Adds the colours of CSS Color Level 4.
    V5_5,
}

impl Dialect {
    /// The dialect of a release such as `v3.2.1`, or `None` if its output may differ from ours.
    pub fn of_release(version: &str) -> Option<Self> {
        let mut numbers = version
            .trim_start_matches('v')
            .split('.')
            .map(str::parse::<u32>);
        let mut next = || numbers.next()?.ok();
        match (next()?, next()?, next()?) {
            (3, 0 | 1, 0) => Some(Self::V3_1),
            (3, 2, 1) => Some(Self::V3),
            (5, 2, 2) | (5, 3, _) => Some(Self::V5_3),
            (5, 4, _) => Some(Self::V5_4),
            (5, 5, _) => Some(Self::V5_5),
            _ => None,
        }
    }

    pub(super) fn is_v3(self) -> bool {
        self <= Self::V3
    }

    pub(super) fn is_v3_1(self) -> bool {
        self == Self::V3_1
    }

    pub(super) fn is_v5(self) -> bool {
        !self.is_v3()
    }

    /// Whether conditions nest and can be arguments, and a function call can be a statement.
    pub(super) fn has_logic(self) -> bool {
        self >= Self::V5_4
    }

    /// Whether there are `#rrggbbaa`, `rgb(var(--red), 0, 0)`, and colours that are output as `hsl()`.
    pub(super) fn has_css_colors(self) -> bool {
        self >= Self::V5_5
    }
}
