//! A linear map as a chain of small dense blocks, each from some places of one long vector to others.

use crate::error::{Result, require};
use crate::quads::product::{Rows, multiply};
use crate::quads::with_quads;

/// So many vectors go through side by side, which keeps what a block reads in the cache.
const VECTORS_AT_ONCE: usize = 24;

pub struct Block {
    pub targets: Vec<usize>,
    /// A row for each target, and a column for each source.
    pub weights: Vec<f64>,
    pub sources: Vec<usize>,
}

/// The long vector starts with the input, and has `size` places. Targets from `size` on are the output.
pub struct Chain {
    blocks: Vec<Block>,
    size: usize,
    pub outputs: usize,
}

impl Chain {
    pub fn new(blocks: Vec<Block>, size: usize, outputs: usize) -> Result<Self> {
        let fits = |block: &Block| {
            block.weights.len() == block.targets.len() * block.sources.len()
                && block.sources.iter().all(|&place| place < size)
                && block.targets.iter().all(|&place| place < size + outputs)
        };
        require(blocks.iter().all(fits), || "a block has the wrong shape".into())?;
        Ok(Self { blocks, size, outputs })
    }

    /// A row of outputs for each row of `inputs`, whose entries are first multiplied by `factors`.
    pub fn apply(&self, inputs: &[f64], factors: &[f64]) -> Result<Vec<f64>> {
        let length = factors.len();
        require((1..=self.size).contains(&length) && inputs.len().is_multiple_of(length), || {
            "the input has the wrong length".into()
        })?;
        let mut found = vec![0.0; inputs.len() / length * self.outputs];
        let (mut places, mut read, mut sums) = (Vec::new(), Vec::new(), Vec::new());
        for (index, vectors) in inputs.chunks(VECTORS_AT_ONCE * length).enumerate() {
            let (count, found) =
                (vectors.len() / length, &mut found[index * VECTORS_AT_ONCE * self.outputs..]);
            let width = count.next_multiple_of(4);
            places.clear();
            places.resize((self.size + self.outputs) * width, 0.0);
            for (i, (row, factor)) in places.chunks_exact_mut(width).zip(factors).enumerate() {
                row.iter_mut()
                    .zip(vectors.chunks_exact(length))
                    .for_each(|(x, vector)| *x = factor * vector[i]);
            }
            for Block { targets, weights, sources } in &self.blocks {
                read.clear();
                for run in sources.chunk_by(|a, b| a + 1 == *b) {
                    read.extend_from_slice(&places[run[0] * width..][..run.len() * width]);
                }
                sums.resize(targets.len() * width, 0.0);
                let left = Rows { entries: weights, stride: sources.len(), count: targets.len() };
                with_quads!(zero => multiply(zero, &mut sums, width, left, &read, width));
                for (target, row) in targets.iter().zip(sums.chunks_exact(width)) {
                    places[target * width..][..width].copy_from_slice(row);
                }
            }
            // A few outputs at a time, since either side of a transposition strides through memory.
            for (group, rows) in places[self.size * width..].chunks(64 * width).enumerate() {
                for j in 0..count {
                    let targets = &mut found[j * self.outputs + 64 * group..];
                    targets.iter_mut().zip(rows.chunks_exact(width)).for_each(|(x, row)| *x = row[j]);
                }
            }
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_block_reads_what_an_earlier_one_wrote() {
        let sum = Block { targets: vec![2], weights: vec![1.0, 1.0], sources: vec![0, 1] };
        let ends = Block { targets: vec![4, 3], weights: vec![1.0, 0.0, 2.0, -1.0], sources: vec![2, 0] };
        let inputs: Vec<f64> = (0..60).map(f64::from).collect();
        let found = Chain::new(vec![sum, ends], 3, 2).unwrap().apply(&inputs, &[1.0, 10.0]).unwrap();
        for (x, y) in inputs.chunks(2).zip(found.chunks(2)) {
            assert_eq!(y, [x[0] + 20.0 * x[1], x[0] + 10.0 * x[1]]);
        }
    }
}
