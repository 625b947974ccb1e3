//! Reads the parts of an encoded value.

use super::Unfit;
use super::tags::{DEEPEST, END, LONGEST_NAME, too_deep};

pub(super) struct ByteCursor<'de> {
    rest: &'de [u8],
    names: Vec<&'de str>,
    depth: usize,
}

#[cold]
pub(super) fn damaged() -> Unfit {
    Unfit::new("its encoding is damaged")
}

impl<'de> ByteCursor<'de> {
    pub(super) fn new(bytes: &'de [u8]) -> Self {
        ByteCursor { rest: bytes, names: Vec::new(), depth: 0 }
    }

    pub(super) fn finish(&self) -> Result<(), Unfit> {
        if self.rest.is_empty() { Ok(()) } else { Err(damaged()) }
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Unfit> {
        let (first, rest) = self.rest.split_first_chunk().ok_or_else(damaged)?;
        self.rest = rest;
        Ok(*first)
    }

    #[inline]
    pub(super) fn tag(&mut self) -> Result<u8, Unfit> {
        self.array().map(|[tag]| tag)
    }

    #[inline]
    pub(super) fn is_at(&self, tag: u8) -> bool {
        self.rest.first() == Some(&tag)
    }

    /// Passes the tag, if it is next.
    #[inline]
    pub(super) fn eat(&mut self, tag: u8) -> bool {
        self.is_at(tag) && self.tag().is_ok()
    }

    #[inline]
    pub(super) fn end(&mut self) -> Result<(), Unfit> {
        if self.eat(END) { Ok(()) } else { Err(Unfit::new("it has more parts than its type")) }
    }

    /// A length or an index, in LEB128.
    #[inline]
    fn count(&mut self) -> Result<usize, Unfit> {
        let mut count = 0_u64;
        for shift in (0..63).step_by(7) {
            let byte = self.tag()?;
            count |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return usize::try_from(count).map_err(|_| damaged());
            }
        }
        Err(damaged())
    }

    #[inline]
    pub(super) fn bytes(&mut self) -> Result<&'de [u8], Unfit> {
        let length = self.count()?;
        self.rest.split_off(..length).ok_or_else(damaged)
    }

    #[inline]
    pub(super) fn text(&mut self) -> Result<&'de str, Unfit> {
        str::from_utf8(self.bytes()?).map_err(|_| damaged())
    }

    /// 0 and a new name, or the number of an earlier one.
    #[inline]
    pub(super) fn name(&mut self) -> Result<&'de str, Unfit> {
        if let Some(index) = self.count()?.checked_sub(1) {
            return self.names.get(index).copied().ok_or_else(damaged);
        }
        let name = Some(self.text()?).filter(|it| it.len() <= LONGEST_NAME).ok_or_else(damaged)?;
        self.names.push(name);
        Ok(name)
    }

    /// Reads what is one level deeper.
    #[inline]
    pub(super) fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Unfit>,
    ) -> Result<T, Unfit> {
        if self.depth == DEEPEST {
            return Err(too_deep());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }
}
