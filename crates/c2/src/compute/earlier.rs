//! C2's side of the earlier protocols, for format 1 and for a released C1.

use futures_util::FutureExt;
use ppknn_daemon::Call;
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::Link;
use ppknn_protocol::Format;
use ppknn_protocol::earlier::{first, second};
use ppknn_protocol::shares::{self, Party, Sizes, Work};
use ppknn_wire::Fault;

use super::link::Running;
use super::step::{Admitted, unfit};
use crate::C2;

pub(super) fn run_on_link<'a>(
    c2: &'a C2,
    call: &'a Call<C1>,
    link: Link,
    state: shares::Link,
) -> Running<'a> {
    run(c2, call, link, state).boxed()
}

pub(super) async fn run(
    c2: &C2,
    call: &Call<C1>,
    mut link: Link,
    state: shares::Link,
) -> Result<(Link, shares::Link), Fault> {
    let opening = link.opening().await?;
    let Admitted { turn, source, input, question, bounds, recipient } =
        c2.admit_step(call, (&opening, &mut link), check).await?;
    let work = Work {
        table: c2.table(&source, opening.parts).await?,
        sealings: Vec::new(),
        input,
        question,
        bounds,
    };
    let (mut link, (share, state)) = link
        .run(move |channel| {
            let _turn = turn;
            match source.shape.format() {
                Format::One => Ok((first::run(Party::C2, channel, &work)?, state)),
                _ => second::run(Party::C2, (state, channel), &work),
            }
        })
        .await?;
    recipient.send(call, &mut link, &share).await?;
    Ok((link, state))
}

/// C1 cannot pass off a table of format 3 as an earlier one: C2 has its shape from the owner.
fn check(sizes @ Sizes { shape, rows, queries, question, .. }: Sizes) -> Result<usize, Fault> {
    match shape.format() {
        Format::One if question.k > rows || queries > first::batch_size(shape, rows) => {
            Err(unfit("too many queries or neighbours"))
        }
        Format::One => Ok(first::memory_for(shape, rows, queries)),
        Format::Two => {
            sizes.check().map(|()| second::memory_for(shape, rows, queries)).map_err(unfit)
        }
        Format::Three => Err(Fault::denied("no earlier protocol serves a table of format 3")),
    }
}
