//! The findings, laid out for a terminal.

use std::fmt::{self, Display, Formatter};

use super::findings::{Findings, Severity};
use super::trial::{Outcome, Trial};
use super::verdict::Verdict;

impl Display for Findings {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "Shop")?;
        for (name, value) in &self.shop {
            row(out, &name.replace('_', " "), value.lines())?;
        }
        if !self.jobs.is_empty() {
            writeln!(out, "\nJobs")?;
        }
        for state in &self.jobs {
            let label = format!(
                "{:<13}{}",
                state.job,
                match (state.native, state.partly_native) {
                    (true, _) => "native",
                    (_, true) => "partly",
                    _ => "PHP",
                }
            );
            row(
                out,
                &format!("{label:<19}"),
                state.reasons.iter().map(String::as_str),
            )?;
        }
        for trials in self.comparison.chunk_by(|a, b| a.kind == b.kind) {
            comparison(out, trials)?;
        }
        if let Some(verdicts) = &self.trust {
            trust(out, verdicts)?;
        }
        match self.problems.is_empty() {
            true => writeln!(out, "\nNo problems found.")?,
            false => writeln!(out, "\nProblems")?,
        }
        for problem in &self.problems {
            let label = match problem.severity {
                Severity::Broken => "BROKEN",
                Severity::Warning => "warning",
            };
            row(
                out,
                label,
                format!("{}\nFix: {}", problem.what, problem.fix).lines(),
            )?;
        }
        Ok(())
    }
}

fn trust(out: &mut Formatter<'_>, verdicts: &[Verdict]) -> fmt::Result {
    writeln!(out, "\nTrust")?;
    if verdicts.is_empty() {
        writeln!(out, "  No file or image is in doubt.")?;
    }
    for verdict in verdicts {
        let label = if verdict.trusted {
            "trusted"
        } else {
            "not trusted"
        };
        let text = format!(
            "{}, for {}\n{}",
            verdict.extension, verdict.part, verdict.detail
        );
        row(out, label, text.lines())?;
    }
    if verdicts.iter().any(|verdict| verdict.trusted) {
        writeln!(
            out,
            "  What is trusted is native from now on. Commit app/etc/portico-trust.json."
        )?;
    }
    Ok(())
}

fn comparison(out: &mut Formatter<'_>, trials: &[Trial]) -> fmt::Result {
    let heading = format!("Compared: {}s", trials[0].kind.name());
    writeln!(
        out,
        "\n{heading:<24}{:>9} {:>10} {:>9}",
        "PHP", "Portico", "speed-up"
    )?;
    for trial in trials {
        let outcome = match trial.outcome {
            Outcome::Same => "same",
            Outcome::Alike => "alike",
            Outcome::Differs => "DIFFERS",
            Outcome::Skipped => "skipped",
        };
        let times = trial.times.map(|times| {
            let (php, portico, ratio) = (times.php_ms, times.portico_ms, times.speed_up);
            format!("{php:.1} ms {portico:>7.2} ms {ratio:>8.1}x")
        });
        writeln!(
            out,
            "  {outcome:<8}{:>44}  {}",
            times.unwrap_or_default(),
            trial.name
        )?;
        if let Some(detail) = &trial.detail {
            writeln!(out, "{:56}{detail}", "")?;
        }
    }
    Ok(())
}

/// A label, and beside it lines that stand under each other.
fn row<'a>(
    out: &mut Formatter<'_>,
    label: &str,
    mut lines: impl Iterator<Item = &'a str>,
) -> fmt::Result {
    let label = format!("  {label:<11}  ");
    let first = format!("{label}{}", lines.next().unwrap_or_default());
    writeln!(out, "{}", first.trim_end())?;
    lines.try_for_each(|line| writeln!(out, "{:1$}{line}", "", label.len()))
}
