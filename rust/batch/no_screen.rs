//! Stands in for the float32 screen on processors other than x86-64, where no screen can be made.

use super::plan::Plan;

pub const ROWS: usize = 16;

pub struct Screen<'a>(std::convert::Infallible, std::marker::PhantomData<&'a Plan>);

impl<'a> Screen<'a> {
    pub fn new(_: &'a Plan, _: f64) -> Option<Self> {
        None
    }

    pub fn space(&self) -> Space {
        match self.0 {}
    }

    pub fn run(&self, _: &mut Space, _: &[f64], _: &mut [i64]) {
        match self.0 {}
    }
}

pub struct Space;
