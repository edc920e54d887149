//! Reads the words of one answer, and tells damage from an answer.

use std::collections::HashSet;

use ppknn_protocol::{Ask, Question};

use crate::Answer;
use crate::answer::Listed;
use crate::layout::Layout;

/// `None` if no honest run could give these words.
pub(crate) fn decode(layout: &Layout, question: Question, words: &[u32]) -> Option<Answer> {
    if !layout.shape.has_invalid_rows() {
        return of_rows(layout, question, words);
    }
    let (&count, words) = words.split_last()?;
    let is_count = |&found: &usize| Question::COUNT_FACTOR.wrapping_mul(found as u32) == count;
    let found = (0..=question.k).find(is_count)?;
    let is_whole = found > 0 && !question.ask.is_list();
    let (words, blank) =
        words.split_at(if is_whole { words.len() } else { words.len() / question.k * found });
    match found {
        _ if blank.iter().any(|&word| word != 0) => None,
        0 => Some(Answer::none()),
        _ => Some(of_rows(layout, Question { k: found, ..question }, words)?.by(found, question.k)),
    }
}

/// The answer that k valid rows gave.
fn of_rows(layout: &Layout, Question { k, ask }: Question, words: &[u32]) -> Option<Answer> {
    let codebook = &layout.codebook;
    match ask {
        Ask::Label => Answer::of_label(codebook, layout.read_label(words)?.into(), k),
        Ask::Weighted => Answer::of_label(codebook, layout.read_label(words)?.into(), 1),
        Ask::Votes => {
            let (code, counts) = words.split_at_checked(1)?;
            let winner = codebook.classes().get(layout.read_label(code)? as usize)?;
            let total: u64 = counts.iter().copied().map(u64::from).sum();
            Answer::of_votes(codebook, counts)
                .filter(|answer| total == k as u64 && answer.label == *winner)
        }
        Ask::Neighbours | Ask::Columns => {
            Answer::of_list(codebook, &read_list(layout, Question { k, ask }, words)?)
        }
    }
}

fn read_list(layout: &Layout, Question { k, ask }: Question, words: &[u32]) -> Option<Vec<Listed>> {
    let mut rows = HashSet::from([0]);
    let read = |entry: &[u32]| {
        let (&[low, high, row], rest) = entry.split_first_chunk()?;
        let (label, returned) = rest.split_at(rest.len() - ask.returned_words(&layout.shape));
        let returned =
            if returned.is_empty() { Vec::new() } else { layout.packing.unpack(returned)? };
        let squared_distance = u64::from(high) << 32 | u64::from(low);
        let is_possible = squared_distance >> layout.shape.distance_bits() == 0 && rows.insert(row);
        let squared_distance = layout.coarsening.restored(squared_distance);
        is_possible.then_some(Listed {
            squared_distance,
            row,
            label: layout.read_label(label)?,
            returned,
        })
    };
    let list: Vec<_> = words.chunks(words.len() / k).map(read).collect::<Option<_>>()?;
    list.is_sorted_by_key(|listed| listed.squared_distance).then_some(list)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::tests::{regression_sample, sample};

    #[test]
    fn only_the_code_of_a_real_class_is_a_label() {
        let layout = sample();
        let label = |code| decode(&layout, Question { k: 3, ask: Ask::Label }, &[code]);
        assert_eq!(label(layout.class_codes[1]).unwrap().label, "low");
        assert!(label(layout.class_codes[1] ^ 1).is_none());
        assert!(label(layout.class_codes[2]).is_none(), "a dummy has no rows");
    }

    #[test]
    fn votes_must_add_up_to_k_and_elect_the_label() {
        let layout = sample();
        let votes = |winner: usize, counts: [u32; 4]| {
            let words = [&[layout.class_codes[winner]], &counts[..]].concat();
            decode(&layout, Question { k: 4, ask: Ask::Votes }, &words).map(|answer| answer.votes)
        };
        assert_eq!(votes(1, [1, 3, 0, 0]).unwrap(), [("low".into(), 3), ("high".into(), 1)]);
        assert!(votes(0, [2, 2, 0, 0]).is_some());
        for wrong in [[1, 2, 0, 0], [2, 2, 0, 0], [3, 1, 0, 0], [0, 3, 1, 0], [5, u32::MAX, 0, 0]] {
            assert!(votes(1, wrong).is_none(), "{wrong:?}");
        }
    }

    #[test]
    fn a_value_needs_its_check_and_must_be_a_sum_of_k_values() {
        let layout = regression_sample();
        let checked =
            |v: u32| [v, layout.class_codes[0].wrapping_mul(v).wrapping_add(layout.class_codes[1])];
        let value = |ask, words: [u32; 2]| decode(&layout, Question { k: 3, ask }, &words)?.value;
        let [sum, check] = checked(3_000_000);
        assert_eq!(value(Ask::Label, [sum, check]), layout.codebook.value(1_000_000, 1));
        assert_eq!(value(Ask::Weighted, [sum, check]), layout.codebook.value(3_000_000, 1));
        assert!(value(Ask::Label, [sum, check]).is_some());
        for bit in 0..32 {
            assert_eq!(value(Ask::Label, [sum ^ 1 << bit, check]), None);
            assert_eq!(value(Ask::Label, [sum, check ^ 1 << bit]), None);
        }
        assert_eq!(value(Ask::Label, checked(3 << 25)), None);
    }

    #[test]
    fn a_list_must_be_sorted_and_name_distinct_rows_of_real_classes() {
        let layout = sample();
        let [high, low, dummy] = [0, 1, 2].map(|class| layout.class_codes[class]);
        let list = |second: [u32; 4]| {
            let words = [[4, 0, 7, low], second].concat();
            decode(&layout, Question { k: 2, ask: Ask::Neighbours }, &words)
        };
        let answer = list([9, 0, 2, high]).unwrap();
        let shown: Vec<_> = answer.neighbours.iter().map(|n| (n.row, &n.label[..])).collect();
        assert_eq!((&answer.label[..], shown), ("high", vec![(7, "low"), (2, "high")]));
        assert_eq!(Some(answer.neighbours[1].distance), layout.codebook.distance(9));
        for wrong in
            [[3, 0, 2, high], [9, 1, 2, high], [9, 0, 7, high], [9, 0, 0, high], [9, 0, 2, dummy]]
        {
            assert!(list(wrong).is_none(), "{wrong:?}");
        }
    }
}
