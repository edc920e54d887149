//! Any plan that C1 sends. One that passes C2's check must run to its end.
#![no_main]

use std::sync::Mutex;

use ppknn_crypto::Secret;
use ppknn_fuzz::reached;
use ppknn_protocol::shares::memory::run_both;
use ppknn_protocol::shares::{Input, Link, Plan, Queries, Table, Work};
use ppknn_protocol::{Ask, Format, Question, Shape, Task};
use ppknn_wire::pb;

/// Their base OTs take longer than a small batch.
static LINKS: [Mutex<Option<Link>>; 2] = [Mutex::new(None), Mutex::new(None)];

/// Mostly small, and now and then as large as can be.
fn number(byte: u8, usual: u8) -> u64 {
    if byte < 240 { (byte % usual).into() } else { u64::MAX >> (4 * (255 - byte)) }
}

/// Mostly a way to make one level.
fn halvings(fan_bits: u32, byte: u8) -> Vec<u32> {
    let first = number(byte, 4) as u32;
    if first == 0 { vec![fan_bits] } else { vec![first, fan_bits.wrapping_sub(first)] }
}

libfuzzer_sys::fuzz_target!(|input: ([u8; 5], [u8; 5], Vec<[u8; 2]>)| {
    let (
        [rows, queries, k, ask, width],
        [reserve, at_once, selection, fan_bits, ripple_from],
        picks,
    ) = input;
    let pick = |&[method, depth]: &[u8; 2]| pb::plan::Pick {
        method: 5 + number(method, 3) as i32 % 4,
        depth: number(depth, 10) as u32,
    };
    let sent = pb::Plan {
        silent: false,
        reserve: number(reserve, 200),
        at_once: number(at_once, 4) as u32,
        product: pb::Method::Digits.into(),
        selection: 3 + number(selection, 2) as i32 % 3,
        fan_bits: number(fan_bits, 6) as u32,
        ripple_from: number(ripple_from, 200),
        heat: (number(queries, 3) as u32).wrapping_add(2),
        minima: halvings(number(fan_bits, 6) as u32, ask)
            .repeat((picks.len() % 8).saturating_sub(1)),
        picks: picks.iter().take(picks.len() % 8).map(pick).collect(),
    };
    let Ok(plan) = Plan::try_from(&sent) else { return };
    assert!(pb::KnownMethods::here().cover(&sent) || sent.selection() == pb::Method::Radix);

    let shape = Shape::new(vec![3], u32::from(width % 62 + 1), 3).unwrap();
    let (shape, seed) =
        (shape.in_format(Format::Three, Task::Classification, 0).unwrap(), Secret::random());
    let mut table = Table::from_seed(shape.clone(), &seed);
    table.push_seeded(usize::from(rows) + 1, &seed, 0);
    let ask = [Ask::Label, Ask::Votes, Ask::Weighted, Ask::Neighbours][usize::from(ask % 4)];
    let input = Input::Whole(Queries::from_seed(&shape, usize::from(queries % 3 + 1), &seed));
    let question = Question { k: usize::from(k % 12), ask };
    let work = Work {
        table: table.into(),
        sealings: Vec::new(),
        input,
        question,
        bounds: Default::default(),
    };
    if plan.check(work.sizes().unwrap()).is_err() {
        return;
    }
    run_both(|party, mut channel| {
        let mut link = LINKS[party as usize].lock().unwrap();
        *link = Some(
            work.run(party, (link.take().unwrap_or_default(), &mut channel), &plan).unwrap().1,
        );
    });
    reached(if sent.selection() == pb::Method::Radix { "radix" } else { "beam" });
});
