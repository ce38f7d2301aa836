//! Runs code compiled for the processor's own vector instructions, chosen at run time.

/// Mark `work` `#[inline(always)]`. The `FnOnce` bound matters: a closure of another kind would be called
/// through a shim, which is not inlined and so is compiled without those instructions.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
