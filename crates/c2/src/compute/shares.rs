//! C2's side of a step of the `shares` protocol, by C1's plan.

use futures_util::FutureExt;
use ppknn_daemon::Call;
use ppknn_daemon::audience::C1;
use ppknn_daemon::link::Link;
use ppknn_protocol::shares::{self, Party, Plan, Product, Sizes, Work};
use ppknn_wire::pb;

use super::link::Running;
use super::step::{Admitted, unfit};
use crate::C2;

pub(super) fn run<'a>(
    c2: &'a C2,
    call: &'a Call<C1>,
    mut link: Link,
    state: shares::Link,
) -> Running<'a> {
    async move {
        let opening = link.opening().await?;
        let plan = Plan::try_from(pb::required(opening.plan.as_ref(), "plan")?)?;
        let check = |sizes: Sizes| {
            plan.check(sizes).map_err(unfit)?;
            Ok(shares::memory_for(sizes.shape, sizes.scan(), sizes.queries, plan.product))
        };
        let Admitted { turn, source, input, question, bounds, recipient } =
            c2.admit_step(call, (&opening, &mut link), check).await?;

        let (mut parts, mut sealings) = (Vec::new(), Vec::new());
        match plan.product {
            Product::Digits => parts = opening.parts,
            _ => (link, sealings) = c2.sealings_for(&source, &opening, link).await?,
        }
        let work =
            Work { table: c2.table(&source, parts).await?, sealings, input, question, bounds };
        // C1 may have stalled this step while it lost a bet on another.
        c2.daemon.check_peer()?;
        let (mut link, (share, state)) = link
            .run(move |channel| {
                let _turn = turn;
                work.run(Party::C2, (state, channel), &plan)
            })
            .await?;
        recipient.send(call, &mut link, &share).await?;
        Ok((link, state))
    }
    .boxed()
}
