//! Lets other cores work on one block while this thread reads the next.

use std::sync::mpsc;

use crate::Result;
use crate::cell::Block;

/// Takes a full block, and leaves an empty one in its place.
pub(super) type HandOver<'a> = &'a mut dyn FnMut(&mut Block) -> Result<()>;

/// Shows `visit` the blocks that `read` hands over, in their order. Since an error of `visit` is
/// about earlier rows, it comes before one of `read`.
pub(super) fn relay<T>(
    read: impl FnOnce(HandOver<'_>) -> Result<T>,
    mut visit: impl FnMut(&Block) -> Result<()> + Send,
) -> Result<T> {
    // One of the pool's own threads must not wait for the pool.
    if rayon::current_thread_index().is_some() {
        return read(&mut |block| {
            let outcome = visit(block);
            block.clear();
            outcome
        });
    }
    rayon::in_place_scope(|scope| {
        // The visitor travels with each block, and comes back with it.
        let (sender, receiver) = mpsc::channel();
        drop(sender.send(Ok((&mut visit, Block::default()))));
        let mut awaited = Some(receiver);
        let outcome = read(&mut |block| {
            // If the visitor panicked, nothing comes back, and the scope passes the panic on.
            let Some(Ok(returned)) = awaited.take().map(|receiver| receiver.recv()) else {
                return Err(crate::Error::table("a task stopped unexpectedly"));
            };
            let (visit, spare) = returned.inspect_err(|_| block.clear())?;
            let (mut full, (sender, receiver)) = (std::mem::replace(block, spare), mpsc::channel());
            awaited = Some(receiver);
            scope.spawn(move |_| {
                let outcome = visit(&full);
                full.clear();
                drop(sender.send(outcome.map(|()| (visit, full))));
            });
            Ok(())
        });
        awaited.and_then(|receiver| receiver.recv().ok()).transpose().and(outcome)
    })
}
