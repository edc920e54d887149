use ppknn_protocol::{Ask, Question};
use ppknn_wire::pb::Protocol;
use ppknn_wire::pb::access::Guarded;
use ppknn_wire::ticket::Claims;

use super::charges::FREE_RETRIES;
use super::*;

fn granted(budget: u64) -> Access {
    let mut policy = Policy { dataset: "d".into(), owner: "alice".into(), ..Policy::default() };
    let grant = |analyst: &str| Grant { analyst: analyst.into(), budget: None, filter: None };
    let rules = PolicyChange {
        default_budget: Some(Budget { queries: Some(budget) }),
        grant: vec![grant("second"), grant("bob")],
        ..PolicyChange::default()
    };
    change(&mut policy, &rules).unwrap();
    Access { policy: Some(policy), versions: vec!["v".into()], ..Access::default() }
}

fn ticket(id: u8, queries: usize) -> Claims {
    let batch = Batch {
        dataset: "d".into(),
        version: "v".into(),
        protocol: Protocol::Shares,
        question: Question { k: 3, ask: Ask::Label },
        queries,
        commitment: blake3::hash(b""),
    };
    Claims { id: vec![id], analyst: "bob".into(), expires: 100, batch }
}

fn version_of(id: &str, format: Format) -> NewVersion<'_> {
    let forms = vec![Protocol::Shares.into()];
    let guarded =
        format.is_guarded().then(|| Guarded { id: id.into(), forms, ..Guarded::default() });
    NewVersion { id, format, guarded }
}

fn left(access: &Access, analyst: &str) -> Option<u64> {
    view(access, "d", Role::Analyst, analyst).unwrap().grants[0].budget?.queries
}

#[test]
fn a_ticket_is_paid_for_once_and_from_one_budget() {
    let mut access = granted(10);
    charge(&mut access, &ticket(1, 7), 500, 0).unwrap();
    charge(&mut access, &ticket(1, 7), 500, 0).unwrap();
    assert!(charge(&mut access, &ticket(2, 4), 500, 0).unwrap_err().message.contains("3 left"));
    assert_eq!((left(&access, "bob"), left(&access, "second")), (Some(3), Some(10)));
}

#[test]
fn a_ticket_cannot_be_replayed_for_free_without_end() {
    let mut access = granted(1);
    let uses = (0..100).take_while(|_| charge(&mut access, &ticket(1, 1), 500, 0).is_ok()).count();
    assert_eq!(uses as u32, 1 + FREE_RETRIES);
}

#[test]
fn an_expired_ticket_gets_a_pass_only_as_a_free_retry() {
    let (mut access, paid) = (granted(10), ticket(1, 3));
    let (late, until) = (paid.expires + 1000, paid.expires + 2000);
    charge_for_pass(&mut access, &paid, 500, 0, until).unwrap();
    assert!(charge_for_pass(&mut access, &paid, 501, late, until).is_err());
    assert!(charge_for_pass(&mut access, &ticket(2, 3), 500, late, until).is_err());
    assert!(charge_for_pass(&mut access, &paid, 500, until + 1, until + 9).is_err());
    let retries =
        (0..100).take_while(|_| charge_for_pass(&mut access, &paid, 500, late, until).is_ok());
    assert_eq!(retries.count() as u32, FREE_RETRIES);
    assert_eq!(left(&access, "bob"), Some(7));
}

#[test]
fn a_replacement_that_is_not_yet_stored_loosens_no_rule() {
    let mut access = granted(1);
    let before = access.policy.clone().unwrap();
    let first = Policy { owner: before.owner.clone(), ..Policy::default() };
    for (version, min_k, votes) in [("strict", 9, false), ("loose", 1, true)] {
        let rules = PolicyChange { min_k: Some(min_k), votes: Some(votes), ..Default::default() };
        add_version(&mut access, first.clone(), version_of(version, Format::One), false, &rules)
            .unwrap();
        assert_eq!(access.policy, Some(Policy { min_k: 9, ..before.clone() }));
    }
}

#[test]
fn a_rival_first_upload_can_only_narrow_the_rules() {
    let mut access = granted(10);
    let first = Policy { dataset: "d".into(), owner: "alice".into(), ..Policy::default() };
    let grant = ["bob", "third"]
        .map(|name| Grant { analyst: name.into(), budget: None, filter: None })
        .into();
    let rules = PolicyChange { votes: Some(true), grant, ..PolicyChange::default() };
    assert!(
        add_version(&mut access, first, version_of("rival", Format::One), true, &rules)
            .unwrap()
            .is_pending
    );
    assert_eq!(left(&access, "bob"), Some(10));
    let policy = access.policy.unwrap();
    assert_eq!((policy.votes, policy.grants.len()), (false, 1));
}

#[test]
fn a_paid_ticket_still_obeys_later_rules() {
    let changes = [
        PolicyChange { min_k: Some(4), ..PolicyChange::default() },
        PolicyChange { max_k: Some(2), ..PolicyChange::default() },
        PolicyChange { revoke: vec!["bob".into()], ..PolicyChange::default() },
    ];
    for rules in changes {
        let mut access = granted(10);
        charge(&mut access, &ticket(1, 1), 500, 0).unwrap();
        change(access.policy.as_mut().unwrap(), &rules).unwrap();
        assert!(charge(&mut access, &ticket(1, 1), 500, 0).is_err());
    }
}

#[test]
fn a_pending_upload_only_narrows_the_greatest_k_and_the_neighbours() {
    for reset in [false, true] {
        let mut access = granted(1);
        let rules = |max_k, neighbours| PolicyChange {
            max_k: Some(max_k),
            neighbours: Some(neighbours),
            ..PolicyChange::default()
        };
        change(access.policy.as_mut().unwrap(), &rules(0, true)).unwrap();
        for (version, max_k, neighbours) in [("strict", 9, false), ("loose", 0, true)] {
            let first = Policy { owner: "alice".into(), ..Policy::default() };
            add_version(
                &mut access,
                first,
                version_of(version, Format::One),
                reset,
                &rules(max_k, neighbours),
            )
            .unwrap();
            let policy = access.policy.as_ref().unwrap();
            assert_eq!((policy.max_k, policy.neighbours), (9, false));
        }
    }
}

#[test]
fn only_a_later_rule_or_version_shuts_out_an_earlier_c2() {
    let mut access = granted(1);
    assert_eq!(format(&access), Format::One);
    let first = Policy { owner: "alice".into(), ..Policy::default() };
    add_version(
        &mut access,
        first,
        version_of("new", Format::Two),
        false,
        &PolicyChange::default(),
    )
    .unwrap();
    assert_eq!(format(&access), Format::Two);
    remove_version(&mut access, "new");
    for (max_k, neighbours, expected) in
        [(0, false, Format::One), (7, false, Format::Two), (0, true, Format::Two)]
    {
        access.policy = Some(Policy { max_k, neighbours, ..Policy::default() });
        assert_eq!(format(&access), expected);
    }
}

#[test]
fn a_client_that_cannot_see_the_neighbours_rule_cannot_raise_the_least_k_under_it() {
    let raise = PolicyChange { min_k: Some(25), ..PolicyChange::default() };
    for (neighbours, rules, is_taken) in [
        (false, raise.clone(), true),
        (true, raise.clone(), false),
        (true, PolicyChange { min_k: Some(2), ..raise.clone() }, true),
        (true, PolicyChange { knows_neighbours: true, ..raise.clone() }, true),
    ] {
        let mut policy = Policy { min_k: 3, neighbours, ..Policy::default() };
        assert_eq!(change(&mut policy, &rules).is_ok(), is_taken, "{rules:?}");
    }
}

#[test]
fn a_retry_after_an_append_is_paid_for_again_with_or_without_a_pass() {
    let (mut access, paid) = (granted(10), ticket(1, 2));
    for (rows, expected) in [(500, 8), (500, 8), (501, 6), (501, 6)] {
        charge(&mut access, &paid, rows, 0).unwrap();
        assert_eq!(left(&access, "bob"), Some(expected));
    }
    for (rows, expected) in [(501, 6), (502, 4), (502, 4)] {
        charge_for_pass(&mut access, &paid, rows, 0, 900).unwrap();
        assert_eq!(left(&access, "bob"), Some(expected));
    }
}

fn upload(access: &mut Access, id: &str, format: Format) -> Result<versions::Added, Fault> {
    let first = Policy { dataset: "d".into(), owner: "alice".into(), ..Policy::default() };
    add_version(access, first, version_of(id, format), true, &PolicyChange::default())
}

#[test]
fn the_rules_of_a_released_record_outlive_its_version_until_the_owner_deletes_it() {
    let mut access = granted(1);
    assert_eq!(earliest_format(&access), Some(Format::One));
    remove_version(&mut access, "v");
    assert!(upload(&mut access, "new", Format::Three).unwrap().were_kept);
    assert_eq!((earliest_format(&access), format(&access)), (Some(Format::Three), Format::Three));
    settle(&mut access, None, &["new".into()]);
    assert!(!upload(&mut access, "failed", Format::Three).unwrap().is_pending);
    remove_version(&mut access, "failed");
    assert!(!upload(&mut access, "again", Format::Three).unwrap().is_pending);
}

#[test]
fn an_id_serves_once_but_a_released_client_may_repeat_its_own() {
    let mut access = granted(1);
    assert!(
        upload(&mut access, "v", Format::Two).is_ok()
            && upload(&mut access, "v", Format::Three).is_err()
    );
    upload(&mut access, "new", Format::Three).unwrap();
    for _ in ["live", "destroyed"] {
        assert!(
            upload(&mut access, "new", Format::Two).is_err()
                && upload(&mut access, "new", Format::Three).is_err()
        );
        remove_version(&mut access, "new");
    }
    remove_version(&mut access, "v");
    assert!(upload(&mut access, "v", Format::Two).is_err());
}

#[test]
fn a_denial_of_weights_survives_a_pending_upload_and_shuts_out_an_earlier_c2() {
    for reset in [false, true] {
        let mut access = granted(1);
        for (id, weights) in [("strict", Some(false)), ("loose", Some(true))] {
            let first = Policy { owner: "alice".into(), ..Policy::default() };
            let rules = PolicyChange { weights, ..PolicyChange::default() };
            add_version(&mut access, first, version_of(id, Format::Two), reset, &rules).unwrap();
            assert!(
                access.policy.as_ref().unwrap().denies_weights && format(&access) == Format::Three
            );
        }
    }
}
