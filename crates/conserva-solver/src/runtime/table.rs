//! Scratch tables that keep a step off the heap.

/// Lends `len` copies of `item`, from the stack unless they are very many.
#[inline(always)]
pub(crate) fn with_table<T: Copy, R>(len: usize, item: T, work: impl FnOnce(&mut [T]) -> R) -> R {
    let (mut small, mut large, mut huge);
    work(if len <= 32 {
        small = [item; 32];
        &mut small[..len]
    } else if len <= 512 {
        large = [item; 512];
        &mut large[..len]
    } else {
        huge = vec![item; len];
        &mut huge
    })
}
