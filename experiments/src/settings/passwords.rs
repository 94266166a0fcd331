//! Finding passwords in text, so that settings can be shown, saved and quoted in errors.

use std::ops::Range;

/// `text` with `***` for each password.
pub fn hide(text: &str) -> String {
    replace(text, |_| 3)
}

/// `text` with a star for each byte of a password, so that spans still fit.
pub fn blank(text: &str) -> String {
    replace(text, |bytes| bytes)
}

fn replace(text: &str, stars: fn(usize) -> usize) -> String {
    let mut secrets: Vec<_> = in_urls(text).chain(after_keyword(text)).collect();
    secrets.sort_by_key(|secret| secret.start);
    let (mut shown, mut done) = (String::new(), 0);
    for secret in secrets {
        let start = secret.start.max(done);
        if start < secret.end {
            shown += &text[done..start];
            shown += &"*".repeat(stars(secret.end - start));
            done = secret.end;
        }
    }
    shown + &text[done..]
}

/// In `scheme://user:PASSWORD@host`. People forget to escape, so a password may hold anything.
fn in_urls(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.match_indices("://").filter_map(|(at, mark)| {
        let scheme = text[..at].rsplit(|c: char| !c.is_alphanumeric() && c != '+').next()?;
        let is_postgres = scheme.to_lowercase().starts_with("postg");
        let start = at + mark.len();
        let url = text[start..].split("://").next()?;
        let url = url.split(|c: char| c == '\n' || (!is_postgres && c.is_whitespace())).next()?;
        let end = url.rfind('@')?;
        Some(start + url[..end].find(':')? + 1..start + end)
    })
}

/// In `password=PASSWORD`: a parameter of a URL, a word of a connection string, or a key of a file.
fn after_keyword(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.char_indices().filter_map(|(at, _)| {
        let rest = strip_keyword(&text[at..])?.trim_start_matches([' ', '\t']).strip_prefix('=')?;
        let value = rest.trim_start_matches([' ', '\t']);
        let start = text.len() - value.len();
        // Quotes and escapes differ between the three, so only the line's end surely ends it.
        Some(start..start + value.find('\n').unwrap_or(value.len()))
    })
}

/// What follows a leading `password`, any letter of which a URL may spell like `%70`.
fn strip_keyword(text: &str) -> Option<&str> {
    "password".bytes().try_fold(text, |rest, letter| {
        let escape = rest.strip_prefix('%').and_then(|digits| digits.get(..2));
        let (byte, length) = match escape {
            Some(digits) => (u8::from_str_radix(digits, 16).ok()?, 3),
            None => (rest.bytes().next()?, 1),
        };
        byte.eq_ignore_ascii_case(&letter).then(|| &rest[length..])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_password_is_hidden() {
        for (text, shown) in [
            ("postgresql://me:sécret@db:5432/gis", "postgresql://me:***@db:5432/gis"),
            ("postgres://me:a@b/c d:e@db/gis", "postgres://me:***@db/gis"),
            ("['pg://a:x@h', 'pg://b:y@h']", "['pg://a:***@h', 'pg://b:***@h']"),
            ("postgres://db/gis?password=x@y&user=me", "postgres://db/gis?password=***"),
            ("postgres://db/gis?%70assword=é", "postgres://db/gis?%70assword=***"),
            ("postgres://db/%é?passw%6Fr%64=x", "postgres://db/%é?passw%6Fr%64=***"),
            ("host=db PASSWORD = 'a b'\nnext", "host=db PASSWORD = ***\nnext"),
        ] {
            assert_eq!(hide(text), shown);
            assert_eq!(blank(text).len(), text.len());
        }
    }

    #[test]
    fn other_text_stays() {
        for text in ["postgres://me@db:5432/gis", "see http://a:80/ or me@b", "no password here"] {
            assert_eq!(hide(text), text);
        }
    }
}
