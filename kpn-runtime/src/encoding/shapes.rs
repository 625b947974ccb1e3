//! Keeps the encoding of a large collection about as small as the collection is in memory.
//!
//! A pixel of three bytes takes sixteen with its tags and names, and so does every other pixel. Those
//! tags and names are the item's *shape*, and the rest is its data. A shape is written once and
//! numbered, and each later item that has it is written as that number and its data.

use super::tags::*;

/// Items before this many bytes stay as they are, since it takes time to find their shapes.
pub(super) const SHAPED_AFTER: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Shapes {
    /// The tag of each shape that has been written.
    tags: hashbrown::HashMap<Vec<u8>, u8, foldhash::fast::FixedState>,
    /// The same shapes, in order.
    written: Vec<Vec<u8>>,
    /// The two halves of the latest item.
    shape: Vec<u8>,
    data: Vec<u8>,
}

impl Shapes {
    /// Writes anew the item that fills `out` from `start` on, if it has a shape. Returns whether it
    /// did.
    pub(super) fn shorten(&mut self, out: &mut Vec<u8>, start: usize) -> bool {
        let Some(length) = self.split(&out[start..]) else { return false };
        if let Some(&tag) = self.tags.get(&self.shape) {
            out.truncate(start);
            out.push(tag);
        } else if let Some(tag) = SHAPES.clone().nth(self.tags.len()) {
            self.tags.insert(self.shape.clone(), tag);
            self.written.push(self.shape.clone());
            out.truncate(start);
            out.extend([NEW_SHAPE, length]);
            out.extend_from_slice(&self.shape);
        } else {
            return false;
        }
        out.extend_from_slice(&self.data);
        true
    }

    /// Splits an item into its shape and its data, and gives the length of the shape. `None` if the
    /// shape is too long, or if the item brings in a new name or shape: later items refer to those,
    /// so it must stay as it is.
    fn split<'a>(&'a mut self, mut item: &'a [u8]) -> Option<u8> {
        self.shape.clear();
        self.data.clear();
        // What is left of the shape of a part that has been shortened already.
        let mut inner: &[u8] = &[];
        loop {
            let is_inside = !inner.is_empty();
            let Some((&tag, rest)) = if is_inside { inner } else { item }.split_first() else {
                return u8::try_from(self.shape.len()).ok();
            };
            if SHAPES.contains(&tag) {
                (inner, item) = (&self.written[usize::from(tag - SHAPES.start)], rest);
                continue;
            }
            let data = if is_inside { item } else { rest };
            // How many bytes after the tag belong to the shape, and then how many are data.
            let (fixed, varying) = match tag {
                END | UNIT | FALSE | TRUE | NONE | SOME | PATH => (0, 0),
                SEQUENCE | TUPLE | MAP | FIELDS | SET => (0, 0),
                U8 | I8 => (0, 1),
                U16 | I16 => (0, 2),
                U32 | I32 | F32 | CHAR => (0, 4),
                U64 | I64 | F64 => (0, 8),
                U128 | I128 => (0, 16),
                U8_RUN => (1, usize::from(rest[0])),
                // A longer text is not worth copying, since its tags are a small part of it.
                STRING | BYTES if data[0] < 0x80 => (0, 1 + usize::from(data[0])),
                FIELD | STRUCT | NEWTYPE => (known_name(rest)?, 0),
                UNIT_VARIANT | VARIANT => {
                    let first = known_name(rest)?;
                    (first + known_name(&rest[first..])?, 0)
                }
                _ => return None,
            };
            let source = if is_inside { &mut inner } else { &mut item };
            self.shape.extend_from_slice(source.split_off(..=fixed)?);
            self.data.extend_from_slice(item.split_off(..varying)?);
            // This gives up as soon as the shape is too long.
            u8::try_from(self.shape.len()).ok()?;
        }
    }
}

/// The length of the number by which a name is used again. `None` for a new name.
fn known_name(bytes: &[u8]) -> Option<usize> {
    let last = bytes.iter().position(|&byte| byte < 0x80)?;
    (bytes[0] != 0).then_some(last + 1)
}
