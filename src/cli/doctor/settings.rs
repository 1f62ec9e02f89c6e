//! Finds mistakes in Portico's own settings before a request does.

use super::findings::Findings;
use crate::shop::Settings;

pub(super) fn check(Settings { review, .. }: &Settings, findings: &mut Findings) {
    for mistake in &review.mistakes {
        findings.broken(mistake, "correct it, in env.php or in the environment");
    }
    for name in &review.unknown {
        findings.warn(
            format!("there is no setting `{name}`"),
            format!("remove it, or use one of {}", review.known.join(", ")),
        );
    }
}
