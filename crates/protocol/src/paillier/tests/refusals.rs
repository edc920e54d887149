//! Bad arguments and damaged messages give errors.

use super::*;
use crate::paillier::request::Request;

const QUESTION: Question = Question { k: 3, ask: Ask::Label };

fn table() -> Plain {
    Plain::line(&[(1, 0), (8, 1), (9, 1)], 2)
}

#[test]
fn c2_survives_any_change_to_a_header_and_refuses_a_wrong_length() {
    let mut c2 = C2::default();
    table().ask(&mut c2, table().encrypt(&[7]), QUESTION).unwrap();
    let one_of_each: std::collections::HashMap<_, _> = c2.requests.into_iter().rev().collect();
    assert_eq!(one_of_each.len(), 8);
    let len = KEY.public().ciphertext_len();
    for (kind, request) in one_of_each {
        let answer = |bytes: &[u8]| respond(kind, &KEY, &C2_POOL, bytes);
        assert!((0..request.len()).all(|len| answer(&request[..len]).is_err()));
        assert!(answer(&[&request[..], &[0]].concat()).is_err());
        for at in (0..request.len() % len + 16).step_by(8) {
            for word in [0, 1, 2, 41, 511, 512, 1 << 32, u64::MAX] {
                let mut changed = request.clone();
                changed[at..at + 8].copy_from_slice(&word.to_be_bytes());
                match answer(&changed) {
                    Ok(reply) => assert!(reply.len().is_multiple_of(len)),
                    Err(error) => assert!(matches!(error, Error::Malformed(_))),
                }
            }
        }
    }
}

#[test]
fn c2_refuses_to_send_more_than_a_message_holds() {
    let mut request = Request::new([0; 3], Hiding::LEAST);
    request.push(vec![KEY.public().constant(Integer::ONE); 8193], 1);
    let error = respond(Exchange::Sbd, &KEY, &C2_POOL, &request.seal(&C1_POOL)).unwrap_err();
    assert!(error.to_string().contains("reply longer"));
}

#[test]
fn c1_stops_at_a_bad_reply_or_a_closed_link() {
    let ask = |alter| {
        let mut c2 = C2 { alter_reply: Some(alter), ..C2::default() };
        table().ask(&mut c2, table().encrypt(&[7]), QUESTION).unwrap_err()
    };
    assert!(matches!(ask(|reply| Ok(reply[1..].to_vec())), Error::Malformed(_)));
    assert!(matches!(ask(|reply| Ok(vec![0; reply.len()])), Error::Malformed(_)));
    assert!(matches!(ask(|_| Err(Error::Closed)), Error::Closed));
}

#[test]
fn a_bad_k_or_a_short_input_is_refused_before_c2_is_asked() {
    let mut c2 = C2::default();
    for k in [0, 4] {
        let outcome = table().ask(&mut c2, table().encrypt(&[7]), Question { k, ask: Ask::Label });
        assert!(matches!(outcome, Err(Error::Invalid(_))));
    }
    for part in 0..3 {
        let mut inputs = table().encrypt(&[7]);
        inputs[part].pop();
        assert!(matches!(table().ask(&mut c2, inputs, QUESTION), Err(Error::Malformed(_))));
    }
    assert!(c2.requests.is_empty());
}

#[test]
fn sub_protocols_refuse_arguments_that_do_not_go_together() {
    let mut c2 = C2::default();
    let s = &mut c2.session();
    let (two, three) = (encrypt(&[0, 1]), encrypt(&[0, 1, 1]));
    let errors = [
        sm(s, &two, &three, 1).err(),
        sm(s, &two, &two, 77).err(),
        sbor(s, &three, &two).err(),
        ssed(s, &three, &two, 4).err(),
        ssed(s, &three, &[], 4).err(),
        sbd(s, &two, 0).err(),
        sf(s, &[], &two, 1).err(),
        sf(s, &two, &two, 63).err(),
        smin(s, &[[candidate(1, 2, &[]), candidate(1, 3, &[])]], &[]).err(),
        smax(s, &[[candidate(1, 2, &[1]), candidate(1, 2, &[1])]], &[]).err(),
        smin_n(s, &[], &[]).err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Some(Error::Invalid(_)))), "{errors:?}");
}

#[test]
fn clients_refuse_rows_that_do_not_fit_the_shape() {
    let (encryptor, shape) = (Encryptor::new(KEY.public()), table().shape());
    for (weights, values) in [(&[1][..], &[16][..]), (&[1], &[1, 1]), (&[], &[1])] {
        assert!(encryptor.encrypt_query(&shape, Rows { weights, values }).is_err());
        assert!(encryptor.encrypt_rows(&shape, Rows { weights, values }, &[0]).is_err());
    }
}

#[test]
fn a_session_sends_no_more_values_than_its_masks_were_sized_for() {
    let (mut c2, bits) = (C2::default(), encrypt(&[0, 1]));
    let session = &mut Session::new(&mut c2, &C1_POOL, 7);
    assert!(sbor(session, &bits, &bits).is_ok());
    assert!(matches!(sbor(session, &bits, &bits), Err(Error::Invalid(_))));
}
