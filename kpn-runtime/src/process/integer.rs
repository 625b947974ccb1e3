//! Lets a size or an index in the user's code have any integer type.

/// Any integer type, as a size or an index.
#[diagnostic::on_unimplemented(message = "a size or an index must be an integer, not `{Self}`")]
pub trait Integer {
    /// The value, or the largest that fits.
    fn to_i128(self) -> i128;
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl Integer for $type {
            #[inline(always)]
            fn to_i128(self) -> i128 {
                i128::try_from(self).unwrap_or(i128::MAX)
            }
        }
    )*};
}
integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl<I: Integer + Copy> Integer for &I {
    #[inline(always)]
    fn to_i128(self) -> i128 {
        (*self).to_i128()
    }
}
