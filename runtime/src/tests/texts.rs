use super::{Random, with_runtime};
use crate::{List, Str};

/// Strings that share buffers and views must never see each other's appends.
#[test]
fn strings_agree_with_a_model() {
    with_runtime(5, || {
        let mut random = Random(5);
        let mut models = vec![String::new(); 6];
        let strings = List::from_iter(models.clone());
        for _ in 0..20_000 {
            let (from, to) = (random.below(6), random.below(6));
            let (text, model) = (Str(strings.get(from).unwrap()), models[from].clone());
            let chars = Vec::from_iter(model.chars());
            let (start, end) = (random.below(chars.len() / 4 + 1), chars.len() - random.below(chars.len() / 2 + 1));
            let (next, next_model) = if random.below(12) == 0 {
                (text.slice(start..end), chars[start..end].iter().collect())
            } else {
                let piece = ["a", "é", "日本語", "😀 and some more text", ""][random.below(5)];
                (text.concat(Str::new(piece)).unwrap(), model.clone() + piece)
            };
            for index in [start, end, random.below(chars.len() + 1)] {
                assert_eq!(text.char_at(index).map(|found| found.to_string()), chars.get(index).map(char::to_string));
                assert_eq!(text.char_index(text.byte_offset(index)), index);
            }
            assert_eq!(
                text.substring(text.trim_start_matches(['a', 'é'])).char_count(),
                model.trim_start_matches(['a', 'é']).chars().count()
            );
            assert_eq!((text.as_str(), next.char_count()), (model.as_str(), next_model.chars().count()));
            strings.set(to, next).unwrap();
            models[to] = next_model;
        }
    });
}

#[test]
fn appending_allocates_in_line_with_the_length() {
    with_runtime(0, || {
        let before = crate::statistics().allocated_bytes;
        let text = (0..100_000).fold(Str::empty(), |text, _| text.concat(Str::new("é")).unwrap());
        assert_eq!(text.char_count(), 100_000);
        assert!(crate::statistics().allocated_bytes - before < 100 * 100_000);
    });
}
