//! How guards compare two values.

use std::cmp::Ordering;

use super::{Color, Number, Printer, Value, php};
use crate::Job;
use crate::error::{Error, Result};

/// How `left` stands to `right`, or `None` if it is neither less, equal nor greater.
pub(crate) fn compare<'a>(
    job: Job<'a>,
    left: Value<'a>,
    right: Value<'a>,
) -> Result<Option<Ordering>> {
    if job.options.dialect.is_v5() {
        return compare_v5(job, left, right);
    }
    // less.php 3 asks whichever side can compare, and does not turn the answer round.
    match compare_v3(job, left, right)? {
        None => compare_v3(job, right, left)?
            .map(Some)
            .ok_or_else(|| Error::new("these values cannot be compared")),
        ordering => Ok(ordering),
    }
}

/// `None` if `left` is of a kind that cannot compare. Values that do not match count as less.
fn compare_v3<'a>(job: Job<'a>, left: Value<'a>, right: Value<'a>) -> Result<Option<Ordering>> {
    Ok(Some(match (left, right) {
        (Value::Keyword(left), Value::Keyword(right)) if left == right => Ordering::Equal,
        (Value::Keyword(_), Value::Keyword(_)) => Ordering::Greater,
        (Value::Number(left), Value::Number(right)) => {
            compare_numbers(job, left, right).unwrap_or(Ordering::Less)
        }
        (Value::Color(left), Value::Color(right)) if same_color(left, right) => Ordering::Equal,
        (Value::Keyword(_) | Value::Number(_) | Value::Color(_), _) => Ordering::Less,
        (Value::Quoted(_) | Value::Raw(_), _) => {
            compare_texts(Printer::text(job, left)?, Printer::text(job, right)?)
                .unwrap_or(Ordering::Greater)
        }
        _ => return Ok(None),
    }))
}

fn compare_v5<'a>(job: Job<'a>, left: Value<'a>, right: Value<'a>) -> Result<Option<Ordering>> {
    let is_equal = match (left, right) {
        (Value::Quoted(left), Value::Quoted(right)) if !left.escaped && !right.escaped => {
            return Ok(compare_texts(left.text, right.text));
        }
        (Value::Number(left), Value::Number(right)) => {
            return Ok(compare_numbers(job, left, right));
        }
        (Value::Quoted(_) | Value::Raw(_), _) | (_, Value::Quoted(_) | Value::Raw(_)) => {
            Printer::text(job, left)? == Printer::text(job, right)?
        }
        (Value::Color(left), Value::Color(right)) => same_color(left, right),
        (Value::Keyword(left), Value::Keyword(right)) => left == right,
        (Value::List(left), Value::List(right)) | (Value::Words(left), Value::Words(right)) => {
            let mut is_equal = left.len() == right.len();
            for (&left, &right) in left.iter().zip(right) {
                let ordering = job.budget.in_value(|| compare_v5(job, left, right))?;
                is_equal &= ordering == Some(Ordering::Equal);
            }
            is_equal
        }
        // less.php finds nothing to tell these apart by.
        (Value::Call(_), Value::Call(_))
        | (Value::Operation(_), Value::Operation(_))
        | (Value::Closure(_), Value::Closure(_)) => true,
        _ => false,
    };
    Ok(is_equal.then_some(Ordering::Equal))
}

/// `None` for two spellings of one number.
fn compare_texts(left: &[u8], right: &[u8]) -> Option<Ordering> {
    Some(php::compare_loosely(left, right)).filter(|ordering| ordering.is_ne() || left == right)
}

fn compare_numbers<'a>(job: Job<'a>, left: Number<'a>, right: Number<'a>) -> Option<Ordering> {
    if left.unit.is_none() || right.unit.is_none() {
        return left.value.partial_cmp(&right.value);
    }
    let dialect = job.options.dialect;
    let [left, right] = [left, right].map(|number| number.unify(dialect, job.arena));
    left.unit
        .same_as(&right.unit.full_name(), dialect)
        .then(|| left.value.partial_cmp(&right.value))?
}

fn same_color(left: &Color<'_>, right: &Color<'_>) -> bool {
    (left.rgb, left.alpha, left.is_integral) == (right.rgb, right.alpha, right.is_integral)
}
