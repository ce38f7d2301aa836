//! Our Golub–Kahan reduction beside faer's, at the sizes that the linear priors have. Run `cargo bench`.

use std::hint::black_box;
use std::time::Instant;

use _core::linear::evidence::Bidiagonal;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::svd::bidiag::{bidiag_in_place, bidiag_in_place_scratch};
use faer::{Mat, MatMut, Par};

fn microseconds(entries: &[f64], mut reduce: impl FnMut(&mut [f64])) -> f64 {
    let (start, rounds) = (Instant::now(), 2000);
    for _ in 0..rounds {
        reduce(black_box(&mut entries.to_vec()));
    }
    start.elapsed().as_secs_f64() * 1e6 / f64::from(rounds)
}

fn main() {
    println!("| data × terms | ours, µs | faer, µs | ours is faster by |\n|---|---|---|---|");
    for (height, width) in [(8, 40), (16, 48), (32, 64), (64, 96)] {
        let entries: Vec<f64> = (0..height * width).map(|index| ((index * index) as f64).sin()).collect();
        let ours = microseconds(&entries, |matrix| drop(black_box(Bidiagonal::new(matrix, width))));
        let mut room =
            MemBuffer::new(bidiag_in_place_scratch::<f64>(width, height, Par::Seq, Default::default()));
        let (mut left, mut right) = (Mat::zeros(1, height), Mat::zeros(1, height - 1));
        let theirs = microseconds(&entries, |matrix| {
            let (matrix, stack) =
                (MatMut::from_column_major_slice_mut(matrix, width, height), MemStack::new(&mut room));
            bidiag_in_place(matrix, left.as_mut(), right.as_mut(), Par::Seq, stack, Default::default());
        });
        println!("| {height} × {width} | {ours:.1} | {theirs:.1} | {:.1}× |", theirs / ours);
    }
}
