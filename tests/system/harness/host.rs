//! A C1 that has replaced its daemon, and sends C2 whatever it likes.

use ppknn_protocol::shares::{Link, Plan, Product, Reach, Sizes, Step};
use ppknn_protocol::{Ask, Question};
use ppknn_wire::pb;
use prost::Message;

use super::{Call, Deployment};

pub(crate) fn frame(data: Vec<u8>, more: bool) -> pb::Frame {
    pb::Frame { data: data.into(), round: 1, more }
}

/// C2's next message on a stream.
pub(crate) fn next_message(call: &mut Call) -> Result<Vec<u8>, ppknn_wire::Fault> {
    call.next().map(|frame| pb::Frame::decode(frame.unwrap().as_slice()).unwrap().data.into())
}

impl Deployment {
    /// Calls C2 as C1, and sends these messages, each in one frame.
    pub(crate) fn stream(&self, rpc: &str, messages: &[&[u8]]) -> Call {
        let call = self.peer("c1", &self.c2).open(rpc);
        messages.iter().for_each(|message| call.send(&frame(message.to_vec(), false)));
        call
    }

    /// What an honest C1 sends first about the dataset `t`, for one query at k = 5 by digits.
    pub(crate) fn opening(&self, ticket: Option<pb::Ticket>) -> pb::Opening {
        let (part, shape) =
            (self.manifest("t").current.unwrap().parts.remove(0), self.header("t").shape);
        let (checked, question) =
            (pb::checked_shape(shape.as_ref()).unwrap(), Question { k: 5, ask: Ask::Label });
        let sizes = Sizes {
            groups: 0,
            shape: &checked,
            rows: part.rows as usize,
            queries: 1,
            question,
            step: Step::Whole,
        };
        let plan = Plan::choose(sizes, Product::Digits, &Link::default(), Reach::Near).unwrap();
        let (id, encrypted_seed, segment_rows) =
            (part.id, part.encrypted_seed, part.shares_segments);
        pb::Opening {
            ticket,
            shape,
            plan: Some((&plan).into()),
            codes_seed: encrypted_seed.clone(),
            parts: vec![pb::opening::Part {
                dead: Vec::new(),
                id,
                encrypted_seed,
                segment_rows,
                first_segment: 0,
            }],
            ..Default::default()
        }
    }

    /// Opens a session under `paillier`, and returns its stream with the opening of its sub-protocols.
    pub(crate) fn paillier_session(&self, ticket: Option<pb::Ticket>) -> (Call, Vec<u8>) {
        let mut anchor = self.stream("Paillier", &[&self.opening(ticket).encode_to_vec()]);
        let session = next_message(&mut anchor).unwrap();
        (anchor, pb::Opening { session, ..Default::default() }.encode_to_vec())
    }
}
