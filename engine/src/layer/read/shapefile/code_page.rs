//! The encoding of a `.dbf` file's text: from its `.cpg` file, or else from its header.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

/// The upper halves of the DOS code pages, which `encoding_rs` lacks.
const DOS_437: &str = "\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
const DOS_850: &str = "\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";

#[derive(Clone, Copy)]
enum CodePage {
    Standard(&'static Encoding),
    Dos(&'static str),
    /// UTF-8 where the bytes allow it, and Windows-1252 elsewhere.
    Unknown,
}

pub(super) struct Decoder {
    code_page: CodePage,
    is_unsure: bool,
}

impl Decoder {
    pub fn new(cpg: Option<&[u8]>, language_driver: u8) -> Self {
        let stated = cpg.and_then(from_label).or_else(|| from_language_driver(language_driver));
        Self { code_page: stated.unwrap_or(CodePage::Unknown), is_unsure: false }
    }

    pub fn decode<'a>(&mut self, bytes: &'a [u8]) -> Cow<'a, str> {
        match (self.code_page, str::from_utf8(bytes)) {
            (_, Ok(text)) if text.is_ascii() => text.into(),
            (CodePage::Unknown, Ok(text)) => text.into(),
            (CodePage::Unknown, Err(_)) => {
                self.is_unsure = true;
                WINDOWS_1252.decode_without_bom_handling(bytes).0
            }
            (CodePage::Standard(encoding), _) => {
                let (text, is_malformed) = encoding.decode_without_bom_handling(bytes);
                self.is_unsure |= is_malformed;
                text
            }
            (CodePage::Dos(upper), _) => {
                let high = |byte: u8| upper.chars().nth(byte.checked_sub(128)?.into());
                bytes.iter().map(|&byte| high(byte).unwrap_or(byte.into())).collect()
            }
        }
    }

    pub fn warning(&self) -> Option<String> {
        let fault = match self.code_page {
            CodePage::Standard(encoding) => format!("some of its text is not {}", encoding.name()),
            _ => "its text is in no known encoding, and was read as Windows-1252".to_owned(),
        };
        self.is_unsure.then(|| format!("{fault}; name the right encoding in a .cpg file"))
    }
}

fn from_label(cpg: &[u8]) -> Option<CodePage> {
    let letters = cpg.iter().filter(|byte| byte.is_ascii_graphic());
    let label: String = letters.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    let number = label.trim_start_matches(|c: char| !c.is_ascii_digit());
    match number.strip_prefix("8859") {
        Some(part) => standard(&format!("iso-8859-{}", part.trim_start_matches(['-', '_']))),
        None => standard(&label).or_else(|| from_number(number.parse().ok()?)),
    }
}

/// Many writers put 0x57, "the system's code page", whatever they write, so it tells nothing.
fn from_language_driver(driver: u8) -> Option<CodePage> {
    from_number(match driver {
        0x01 => 437,
        0x02 => 850,
        0x03 | 0x58 | 0x59 => 1252,
        0x13 | 0x7b => 932,
        0x26 | 0x65 => 866,
        0x4d | 0x7a => 936,
        0x4e | 0x79 => 949,
        0x4f | 0x78 => 950,
        0x50 | 0x7c => 874,
        0xc8 => 1250,
        0xc9 => 1251,
        0xca => 1254,
        0xcb => 1253,
        0xcc => 1257,
        _ => return None,
    })
}

fn from_number(code_page: u32) -> Option<CodePage> {
    match code_page {
        437 => Some(CodePage::Dos(DOS_437)),
        850 => Some(CodePage::Dos(DOS_850)),
        866 => standard("ibm866"),
        932 => standard("shift_jis"),
        936 => standard("gbk"),
        950 => standard("big5"),
        28591..=28605 => standard(&format!("iso-8859-{}", code_page - 28590)),
        65001 => standard("utf-8"),
        _ => standard(&format!("windows-{code_page}")),
    }
}

fn standard(label: &str) -> Option<CodePage> {
    Encoding::for_label_no_replacement(label.as_bytes()).map(CodePage::Standard)
}
