//! The releases of less.php whose output can be reproduced.

/// Which less.php to equal. Later releases compare greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Dialect {
    /// less.php 3.2, which follows less.js 1.7.
    #[default]
    V3,
    /// less.php 5.5, which follows less.js 3.13: division needs parentheses, `calc()` is left
    /// alone, and there are maps and property accessors.
    V5,
}

impl Dialect {
    /// The dialect of a release such as `v3.2.1`, or `None` if its output may differ from ours.
    pub(crate) fn of_release(version: &str) -> Option<Self> {
        let mut numbers = version
            .trim_start_matches('v')
            .split('.')
            .map(str::parse::<u32>);
        match (numbers.next()?.ok()?, numbers.next()?.ok()?) {
            (3, 2) => Some(Self::V3),
            (5, 5) => Some(Self::V5),
            _ => None,
        }
    }

    pub(super) fn is_v3(self) -> bool {
        self == Self::V3
    }

    pub(super) fn is_v5(self) -> bool {
        !self.is_v3()
    }
}
