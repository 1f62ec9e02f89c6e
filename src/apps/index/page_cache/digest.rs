//! Names for records, which no two different lists of parts share.

use sha2::{Digest as _, Sha256};

pub(super) type Digest = [u8; 32];

#[derive(Clone, Default)]
pub(super) struct Parts(Sha256);

impl Parts {
    pub(super) fn add(&mut self, part: &[u8]) -> &mut Self {
        self.0.update((part.len() as u32).to_le_bytes());
        self.0.update(part);
        self
    }

    pub(super) fn digest(&self) -> Digest {
        self.0.clone().finalize().into()
    }
}

pub(super) fn digest<const N: usize>(parts: [&[u8]; N]) -> Digest {
    let mut all = Parts::default();
    parts.into_iter().fold(&mut all, Parts::add).digest()
}
