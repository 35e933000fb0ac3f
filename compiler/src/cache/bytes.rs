//! Numbers and bytes in a row, for the entries of the cache and for their keys.

use super::Key;
use std::hash::Hasher;

/// A hash that is quick to make, and long enough that no two things share one by chance.
pub type Digest = u128;

/// As a `Hasher` it gathers what it is given, since the hashes are slow when fed a few bytes at a time.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    /// As LEB128. Most numbers are small, and no encoding is the start of another.
    #[inline]
    pub fn number(&mut self, number: impl Into<u64>) {
        let mut rest: u64 = number.into();
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    #[inline]
    pub fn optional(&mut self, number: Option<u32>) {
        self.number(number.map_or(0, |number| u64::from(number) + 1));
    }

    /// The count, and then each item.
    pub fn list<Item>(&mut self, items: impl ExactSizeIterator<Item = Item>, mut write: impl FnMut(&mut Writer, Item)) {
        self.number(items.len() as u64);
        items.for_each(|item| write(self, item));
    }

    pub fn key(&self) -> Key {
        blake3::hash(&self.0).into()
    }

    pub fn digest(&self) -> Digest {
        twox_hash::XxHash3_128::oneshot(&self.0)
    }
}

pub fn digest_of(value: impl std::hash::Hash) -> Digest {
    let mut writer = Writer(Vec::with_capacity(128));
    value.hash(&mut writer);
    writer.digest()
}

impl Hasher for Writer {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.number(number);
    }

    #[inline]
    fn write_usize(&mut self, number: usize) {
        self.number(number as u64);
    }

    fn finish(&self) -> u64 {
        self.digest() as u64
    }
}

/// Each method gives `None` if the bytes are not what a `Writer` would have left.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    #[inline]
    pub fn number<Number: TryFrom<u64>>(&mut self) -> Option<Number> {
        let mut number = 0u64;
        for shift in (0..u64::BITS).step_by(7) {
            let &byte = self.0.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    #[inline]
    pub fn optional(&mut self) -> Option<Option<u32>> {
        match self.number::<u64>()?.checked_sub(1) {
            Some(number) => number.try_into().ok().map(Some),
            None => Some(None),
        }
    }

    pub fn list<Item>(&mut self, mut read: impl FnMut(&mut Self) -> Option<Item>) -> Option<Vec<Item>> {
        let count: usize = self.number()?;
        let mut items = Vec::with_capacity(count.min(self.0.len()));
        for _ in 0..count {
            items.push(read(self)?);
        }
        Some(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_and_a_short_row_gives_none() {
        let numbers = [0, 127, 128, 300, u64::from(u32::MAX), u64::MAX];
        let mut writer = Writer::default();
        writer.list(numbers.into_iter(), Writer::number);
        assert_eq!(Reader(&writer.0).list(Reader::number::<u64>), Some(numbers.to_vec()));
        assert_eq!(Reader(&writer.0[..writer.0.len() - 1]).list(Reader::number::<u64>), None);
    }
}
