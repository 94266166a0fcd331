//! The Python literals of an `.npy` header, read as JSON values. Tuples become lists.

use serde_json::Value;

const MAX_DEPTH: usize = 32;

pub(super) fn parse(mut text: &str) -> Option<Value> {
    let value = value(&mut text, 0)?;
    text.trim().is_empty().then_some(value)
}

fn value(text: &mut &str, depth: usize) -> Option<Value> {
    if depth > MAX_DEPTH {
        None
    } else if eat(text, '{') {
        let entry = |text: &mut &str| {
            let key = string(text)?;
            eat(text, ':').then_some(())?;
            Some((key, value(text, depth + 1)?))
        };
        items(text, '}', entry).map(Value::from_iter)
    } else if eat(text, '(') {
        items(text, ')', |text| value(text, depth + 1)).map(Value::Array)
    } else if eat(text, '[') {
        items(text, ']', |text| value(text, depth + 1)).map(Value::Array)
    } else if text.trim_start_matches('u').starts_with(['\'', '"']) {
        string(text).map(Value::String)
    } else {
        word(text)
    }
}

/// Skips blanks, and then `mark` if it is next.
fn eat(text: &mut &str, mark: char) -> bool {
    *text = text.trim_start();
    text.strip_prefix(mark).map(|rest| *text = rest).is_some()
}

fn items<T>(text: &mut &str, close: char, item: impl Fn(&mut &str) -> Option<T>) -> Option<Vec<T>> {
    let mut items = Vec::new();
    while !eat(text, close) {
        items.push(item(text)?);
        if !eat(text, ',') {
            return eat(text, close).then_some(items);
        }
    }
    Some(items)
}

fn string(text: &mut &str) -> Option<String> {
    // Python 2 wrote `u'name'` here, and `3L` for some integers.
    eat(text, 'u');
    let mut chars = text.chars();
    let quote = chars.next().filter(|mark| ['\'', '"'].contains(mark))?;
    let mut string = String::new();
    loop {
        match chars.next()? {
            '\\' => match chars.next()? {
                escaped @ ('\\' | '\'' | '"') => string.push(escaped),
                other => string.extend(['\\', other]),
            },
            last if last == quote => break,
            other => string.push(other),
        }
    }
    *text = chars.as_str();
    Some(string)
}

fn word(text: &mut &str) -> Option<Value> {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(text.len());
    let word;
    (word, *text) = text.split_at(end);
    match word {
        "True" => Some(true.into()),
        "False" => Some(false.into()),
        _ => word.trim_end_matches('L').parse().ok().map(Value::Number),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_old_and_new_spellings() {
        let parsed = parse("{u'a': [(\"it's\", '<i4')], 'b':(3L,), 'c': (), 'd': True, }  \n");
        let expected = serde_json::json!({"a": [["it's", "<i4"]], "b": [3], "c": [], "d": true});
        assert_eq!(parsed, Some(expected));
    }

    #[test]
    fn refuses_what_is_unfinished_or_bottomless() {
        for text in ["{'a': 1", "(1 2)", "'a", "{} x", "", &"(".repeat(100_000)] {
            assert_eq!(parse(text), None);
        }
    }
}
