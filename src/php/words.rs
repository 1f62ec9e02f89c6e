//! The words of a PHP file, for questions that need no grammar: what does it mention?

use super::Value;
use super::lexer::{self, Token};

/// A name, a variable or a string of a file. Comments have none.
#[derive(Debug)]
pub(crate) struct Word {
    /// A variable keeps its dollar sign; a name is cut at its backslashes.
    pub(crate) text: String,
    pub(crate) line: u32,
}

/// The words in their order, or `None` if this is not plain PHP.
pub(crate) fn words(source: &[u8]) -> Option<Vec<Word>> {
    let mut words = Vec::new();
    for (token, line) in lexer::tokenize(source).ok()? {
        let word = |text: &str| Word {
            text: text.into(),
            line,
        };
        match token {
            Token::Name(name) | Token::Variable(name) => {
                let parts = name.split('\\').filter(|part| !part.is_empty());
                words.extend(parts.map(&word));
            }
            Token::Literal(Value::String(text)) => {
                words.push(word(&String::from_utf8_lossy(&text)));
            }
            _ => {}
        }
    }
    Some(words)
}
