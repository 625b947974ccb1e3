//! What the proof knows of a value's type.
//!
//! It needs types only to tell which method a call means. A type counts as known only where rustc
//! has surely inferred it too, since on a number whose type is still open, as in `2.0.sqrt()`,
//! rustc takes the method from whichever trait is in scope.

use syn::Path;

#[derive(Clone)]
pub enum Known {
    /// A number, a `bool` or a `char`, by the name of its type.
    Scalar(String),
    /// The type of this constant.
    OfConstant(Path),
    /// Some integer type.
    Integer,
    Array(Box<Known>),
    Tuple(Vec<Known>),
    /// A range, or its `rev` or `step_by`.
    Range(Box<Known>),
    /// Only that it is made of primitive values.
    Nothing,
}

impl Known {
    pub fn named(name: &str) -> Known {
        Known::Scalar(name.to_owned())
    }

    pub fn is_integer(&self) -> bool {
        match self {
            Known::Scalar(name) => name.starts_with(['i', 'u']),
            other => matches!(other, Known::Integer),
        }
    }

    /// The type of two values that rustc has given the same one.
    pub fn meet(self, other: Known) -> Known {
        match (&self, &other) {
            (Known::Nothing, _)
            | (Known::Integer, Known::Scalar(_) | Known::OfConstant(_))
            | (Known::OfConstant(_), Known::Scalar(_)) => other,
            _ => self,
        }
    }

    /// What a loop over the value gives.
    pub fn item(self) -> Known {
        match self {
            Known::Array(item) | Known::Range(item) => *item,
            _ => Known::Nothing,
        }
    }

    pub fn field(&self, index: usize) -> Known {
        match self {
            Known::Tuple(fields) => fields.get(index).cloned().unwrap_or(Known::Nothing),
            _ => Known::Nothing,
        }
    }
}
