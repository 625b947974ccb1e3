//! Numbers and truth values, as spreadsheets, pandas and databases write them.

use crate::files::excerpt::excerpt;
use std::fmt::Display;
use std::str::FromStr;

/// Whether this is how some program writes that a number is missing.
pub(super) fn is_null(field: &str) -> bool {
    let words = ["", "NULL", "NA", "N/A", "#N/A", "NaN", "None"];
    words.iter().any(|word| field.trim().eq_ignore_ascii_case(word))
}

pub(super) fn boolean(field: &str) -> Result<bool, String> {
    let is_among = |words: [&str; 4]| words.iter().any(|it| field.trim().eq_ignore_ascii_case(it));
    if is_among(["true", "t", "yes", "1"]) {
        Ok(true)
    } else if is_among(["false", "f", "no", "0"]) {
        Ok(false)
    } else {
        Err(format!("\"{}\" is neither true nor false", excerpt(field)))
    }
}

#[inline]
pub(super) fn integer<T: FromStr<Err: Display>>(field: &str) -> Result<T, String> {
    field.parse().or_else(|_| spelled_integer(field))
}

/// pandas writes an integer as `5.0` in a column that has a gap, so that is taken. `5.000` is not, since
/// it may be five thousand.
#[cold]
fn spelled_integer<T: FromStr<Err: Display>>(field: &str) -> Result<T, String> {
    let digits = match field.trim().split_once(['.', ',']) {
        Some((whole, zeros)) if zeros.len() != 3 && zeros.bytes().all(|it| it == b'0') => whole,
        _ => field.trim(),
    };
    digits.parse().map_err(|error| not_a::<T>(field, error))
}

#[inline]
pub(super) fn float<T: FromStr<Err: Display>>(field: &str) -> Result<T, String> {
    field.parse().or_else(|_| spelled_float(field))
}

/// `12,5` is 12.5. But `1,250` is refused, since its comma could as well come after the thousands.
#[cold]
fn spelled_float<T: FromStr<Err: Display>>(field: &str) -> Result<T, String> {
    let number = field.trim();
    let value = number.replacen(',', ".", 1).parse().map_err(|error| not_a::<T>(field, error))?;
    let is_ambiguous = number.split_once(',').is_some_and(|(before, after)| {
        let digits = before.trim_start_matches(['+', '-']);
        (1..=3).contains(&digits.len()) && !digits.starts_with('0') && after.len() == 3
    });
    if is_ambiguous {
        return Err(format!(
            "\"{number}\" may have a decimal comma or a thousands separator{PLAIN}"
        ));
    }
    Ok(value)
}

const PLAIN: &str = "\nhelp: save numbers plainly, as in 1234.5, or read this column as a `String`";

fn not_a<T>(field: &str, error: impl Display) -> String {
    let help = match field {
        _ if is_null(field) => "\nhelp: make the field an `Option` if its value may be missing",
        _ if field.contains(|it: char| it.is_ascii_digit()) => PLAIN,
        _ => "",
    };
    format!(
        "\"{}\" cannot be read as {}: {error}{help}",
        excerpt(field),
        std::any::type_name::<T>()
    )
}
