//! The outline of a class: what it inherits, and the code of each of its members.

use sha2::{Digest, Sha256};

use super::piece::{Piece, pieces};

/// The first class or trait of a file.
#[derive(Debug)]
pub(crate) struct Class {
    pub(crate) parent: Option<String>,
    pub(crate) traits: Vec<String>,
    pub(crate) members: Vec<Member>,
    /// Stands for the whole file's code. Comments, layout and the aliases of classes do not count.
    pub(crate) digest: String,
}

/// A method, a constant, or a property that has a value.
#[derive(Debug)]
pub(crate) struct Member {
    /// Without a dollar sign.
    pub(crate) name: String,
    pub(crate) is_method: bool,
    pub(crate) is_public: bool,
    /// A method's parameters and return type.
    pub(crate) signature: Vec<Piece>,
    /// What stands between a method's braces, or the value.
    pub(crate) body: Vec<Piece>,
}

impl Class {
    /// `None` if this is not plain PHP, or declares no class.
    pub(crate) fn read(source: &[u8]) -> Option<Self> {
        let pieces = pieces(source)?;
        let declares = |pair: &[Piece]| {
            (pair[0].is("class") || pair[0].is("trait")) && !matches!(pair[1], Piece::Sign(_))
        };
        let declaration = &pieces[pieces.windows(2).position(declares)?..];
        let (head, mut rest) = split_at_sign(declaration, "{")?;
        let mut class = Self {
            parent: split_at_sign(head, "extends")
                .and_then(|(_, parent)| Some(parent.first()?.text().into())),
            traits: Vec::new(),
            members: Vec::new(),
            digest: digest(&pieces),
        };
        while !rest.first()?.is("}") {
            let member;
            (member, rest) = rest.split_at(member_length(rest)?);
            if member[0].is("use") {
                let names = member[1..].iter().take_while(|piece| !piece.is("{"));
                let names = names.filter(|piece| !matches!(piece, Piece::Sign(_)));
                class.traits.extend(names.map(|name| name.text().into()));
            } else {
                class.members.extend(Member::read(member));
            }
        }
        Some(class)
    }

    pub(crate) fn member(&self, name: &str) -> Option<&Member> {
        let mut members = self.members.iter();
        members.find(|member| member.name.eq_ignore_ascii_case(name))
    }
}

impl Member {
    /// The functions and methods of a file, wherever they are declared.
    pub(crate) fn functions_in(pieces: &[Piece]) -> impl Iterator<Item = Self> {
        (0..pieces.len()).filter_map(|at| match &pieces[at..] {
            rest @ [word, Piece::Name(_), ..] if word.is("function") => {
                Self::read(&rest[..member_length(rest)?])
            }
            _ => None,
        })
    }

    fn read(pieces: &[Piece]) -> Option<Self> {
        let (head, name, signature, body) = match split_at_sign(pieces, "function") {
            Some((head, rest)) => {
                let (name, rest) = rest
                    .strip_prefix(&[Piece::Sign("&".into())])
                    .unwrap_or(rest)
                    .split_first()?;
                let (signature, body) = split_at_sign(rest, "{")?;
                (head, name, signature, body)
            }
            None => {
                let (head, value) = split_at_sign(pieces, "=")?;
                (head, head.last()?, &[][..], value)
            }
        };
        let is_hidden = |piece: &Piece| piece.is("private") || piece.is("protected");
        Some(Self {
            name: name.text().trim_start_matches('$').into(),
            is_method: !signature.is_empty(),
            is_public: !head.iter().any(is_hidden),
            signature: signature.into(),
            body: body.split_last()?.1.into(),
        })
    }

    pub(crate) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.signature.iter().chain(&self.body)
    }

    /// The body, cut at every `;` and brace.
    pub(crate) fn statements(&self) -> impl Iterator<Item = &[Piece]> {
        let ends = |piece: &Piece| piece.is(";") || piece.is("{") || piece.is("}");
        self.body.split(ends).filter(|pieces| !pieces.is_empty())
    }
}

/// What stands before and after the first such sign or keyword.
fn split_at_sign<'a>(pieces: &'a [Piece], sign: &str) -> Option<(&'a [Piece], &'a [Piece])> {
    let at = pieces.iter().position(|piece| piece.is(sign))?;
    Some((&pieces[..at], &pieces[at + 1..]))
}

/// Up to and with the `;` or `}` that ends the first member.
fn member_length(pieces: &[Piece]) -> Option<usize> {
    let mut open = 0_usize;
    let ends = |piece: &Piece| {
        open = (open + usize::from(piece.is("{"))).saturating_sub(piece.is("}").into());
        open == 0 && (piece.is(";") || piece.is("}"))
    };
    Some(pieces.iter().position(ends)? + 1)
}

fn digest(pieces: &[Piece]) -> String {
    let mut hash = Sha256::new();
    for piece in pieces {
        hash.update([u8::from(piece.string().is_some())]);
        hash.update((piece.text().len() as u64).to_le_bytes());
        hash.update(piece.text());
    }
    hex::encode(&hash.finalize()[..12])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn class(source: &str) -> Class {
        Class::read(format!("<?php {source}").as_bytes()).unwrap()
    }

    #[test]
    fn an_outline_has_full_names_and_every_member() {
        let class = class(
            r"namespace A; use B\{C, D as E}; #[Mark(X::class)] final class F extends E {
                use C, Gee; const H = 'h'; private $unset; protected $i = [1];
                #[Mark] public function &j(C $c = null): int { if ($c) { return 1; } }
                abstract function k(); private static function l() { fn () => function () {}; }
            }",
        );
        assert_eq!(class.parent.unwrap(), r"B\D");
        assert_eq!(class.traits, [r"B\C", r"A\Gee"]);
        let members = class.members.iter();
        assert_eq!(
            Vec::from_iter(members.map(|one| (&*one.name, one.is_method, one.is_public))),
            [
                ("H", false, true),
                ("i", false, false),
                ("j", true, true),
                ("l", true, false)
            ]
        );
    }

    #[test]
    fn a_digest_follows_the_code_and_not_its_layout() {
        let digest = |source: &str| class(source).digest;
        let usual = digest(r#"use A\Bee; class P { function f(Bee $b) { return "x$b"; } }"#);
        let respelt = r#"/** Doc */ class P
            { function f(\A\Bee $b) { return "x$b"; /* why */ } }"#;
        assert_eq!(digest(respelt), usual);
        for other in [
            r#"use C\Bee; class P { function f(Bee $b) { return "x$b"; } }"#,
            r#"use A\Bee; class P { function f(Bee $b) { return "y$b"; } }"#,
            r#"use A\Bee; class P { function f(Bee $b) { return !"x$b"; } }"#,
        ] {
            assert_ne!(digest(other), usual);
        }
    }

    #[test]
    fn no_start_of_a_class_is_taken_for_all_of_it() {
        let source = "<?php namespace A; use B; class C extends B { use T; function f() { g(); } }";
        for length in 0..source.len() {
            assert!(
                Class::read(&source.as_bytes()[..length]).is_none(),
                "{length}"
            );
        }
    }
}
