//! Reads the tags, numbers, texts and names of an encoded value.
//!
//! The bytes may be damaged, so every read is checked. The encoder leaves some tags out, in runs of
//! bytes and in items that have a shape (`shapes.rs`). This cursor puts them back, so the decoder
//! and the fingerprint see every value with its tag.

use super::Unfit;
use super::tags::{END, LONGEST_NAME, NEW_SHAPE, SHAPES, U8, U8_RUN, too_deep};

pub(super) struct ByteCursor<'de> {
    rest: &'de [u8],
    /// The names so far, to which later ones refer by number.
    names: Vec<&'de str>,
    /// How many more levels there may be.
    levels_left: usize,
    /// How many `U8` values of a run have yet to be begun. Their tags are not in the bytes.
    run_left: u8,
    shapes: Vec<&'de [u8]>,
    /// What is left of the current item's shape. Tags and names come from here until it is used up,
    /// and data always comes from `rest`.
    shape: &'de [u8],
}

#[cold]
pub(super) fn damaged() -> Unfit {
    Unfit::new("its encoding is damaged")
}

impl<'de> ByteCursor<'de> {
    pub(super) fn new(bytes: &'de [u8], deepest: usize) -> Self {
        let (names, shapes) = Default::default();
        ByteCursor { rest: bytes, names, levels_left: deepest, run_left: 0, shapes, shape: &[] }
    }

    pub(super) fn finish(&self) -> Result<(), Unfit> {
        let is_over = self.rest.is_empty() && self.shape.is_empty() && self.run_left == 0;
        if is_over { Ok(()) } else { Err(damaged()) }
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Unfit> {
        let (first, rest) = self.rest.split_first_chunk().ok_or_else(damaged)?;
        self.rest = rest;
        Ok(*first)
    }

    #[inline]
    fn data_byte(&mut self) -> Result<u8, Unfit> {
        self.array().map(|[byte]| byte)
    }

    /// A byte of a tag or a name.
    #[inline]
    fn shape_byte(&mut self) -> Result<u8, Unfit> {
        self.shape.split_off_first().map_or_else(|| self.data_byte(), |byte| Ok(*byte))
    }

    /// The next tag, if it is there as it is: outside any run or shape.
    #[inline]
    fn plain_tag(&self) -> Option<u8> {
        let is_outside = self.run_left == 0 && self.shape.is_empty();
        self.rest.first().copied().filter(|&tag| is_outside && tag < U8_RUN)
    }

    #[inline]
    pub(super) fn tag(&mut self) -> Result<u8, Unfit> {
        if self.run_left > 0 {
            self.run_left -= 1;
            return Ok(U8);
        }
        if self.plain_tag().is_some() { self.data_byte() } else { self.shortened_tag() }
    }

    /// Reads a tag that begins a run or a shape, or that lies inside a shape.
    fn shortened_tag(&mut self) -> Result<u8, Unfit> {
        if self.shape.is_empty()
            && let Some((shape, header)) = self.shape_ahead()
        {
            // A known shape is named by a single byte.
            let is_new = header > 1;
            if is_new {
                self.shapes.push(shape);
            }
            self.shape = shape;
            self.rest = &self.rest[header..];
        }
        match self.shape_byte()? {
            U8_RUN => self.run_left = self.shape_byte()?,
            tag => return Ok(tag),
        }
        self.run_left = self.run_left.checked_sub(1).ok_or_else(damaged)?;
        Ok(U8)
    }

    /// If the next bytes define a new shape or name a known one: that shape, and how many bytes do
    /// so.
    fn shape_ahead(&self) -> Option<(&'de [u8], usize)> {
        match *self.rest {
            [NEW_SHAPE, length @ 1..=u8::MAX, ref rest @ ..]
                if self.shapes.len() < SHAPES.len() =>
            {
                Some((rest.get(..length.into())?, 2 + usize::from(length)))
            }
            [tag, ..] => {
                let index = tag.checked_sub(SHAPES.start)?;
                Some((self.shapes.get(usize::from(index))?, 1))
            }
            [] => None,
        }
    }

    #[inline]
    pub(super) fn is_at(&self, tag: u8) -> bool {
        if self.run_left > 0 {
            return tag == U8;
        }
        self.plain_tag().or_else(|| self.shortened_tag_ahead()) == Some(tag)
    }

    fn shortened_tag_ahead(&self) -> Option<u8> {
        let bytes = match self.shape {
            [] => self.shape_ahead().map_or(self.rest, |(shape, _)| shape),
            shape => shape,
        };
        bytes.first().map(|&tag| if tag == U8_RUN { U8 } else { tag })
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
    fn count(&mut self, next: impl Fn(&mut Self) -> Result<u8, Unfit>) -> Result<usize, Unfit> {
        let mut count = 0_u64;
        for shift in (0..63).step_by(7) {
            let byte = next(self)?;
            count |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return usize::try_from(count).map_err(|_| damaged());
            }
        }
        Err(damaged())
    }

    #[inline]
    pub(super) fn bytes(&mut self) -> Result<&'de [u8], Unfit> {
        let length = self.count(Self::data_byte)?;
        self.rest.split_off(..length).ok_or_else(damaged)
    }

    #[inline]
    pub(super) fn text(&mut self) -> Result<&'de str, Unfit> {
        simdutf8::basic::from_utf8(self.bytes()?).map_err(|_| damaged())
    }

    /// Reads a name. Its first use is written as 0 and the text, and each later one as its number.
    #[inline]
    pub(super) fn name(&mut self) -> Result<&'de str, Unfit> {
        if let Some(index) = self.count(Self::shape_byte)?.checked_sub(1) {
            return self.names.get(index).copied().ok_or_else(damaged);
        }
        let name = self.text()?;
        if name.len() > LONGEST_NAME {
            return Err(damaged());
        }
        self.names.push(name);
        Ok(name)
    }

    /// Reads what is one level deeper.
    #[inline]
    pub(super) fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Unfit>,
    ) -> Result<T, Unfit> {
        self.levels_left = self.levels_left.checked_sub(1).ok_or_else(too_deep)?;
        let result = read(self);
        self.levels_left += 1;
        result
    }
}
