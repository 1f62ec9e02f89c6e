//! What the demo sells, and the database that holds the pictures.

use std::path::Path;

use crate::error::Result;
use crate::http::html;

pub(super) struct Pot {
    pub(super) name: &'static str,
    pub(super) price: &'static str,
    wall: &'static str,
    glaze: &'static str,
    /// An SVG path.
    outline: &'static str,
}

pub(super) const POTS: [Pot; 4] = [
    Pot {
        name: "Vase",
        price: "€48",
        wall: "#f1e0d0",
        glaze: "#b9552b",
        outline: "M170 48h60c-14 24-14 40 2 58 52 52 40 124 2 170h-68c-38-46-50-118 2-170 16-18 16-34 2-58z",
    },
    Pot {
        name: "Bowl",
        price: "€26",
        wall: "#dfe6dc",
        glaze: "#52796a",
        outline: "M82 158h236c-2 52-34 88-76 106v12h-84v-12c-42-18-74-54-76-106z",
    },
    Pot {
        name: "Bottle",
        price: "€39",
        wall: "#dde3ea",
        glaze: "#39597e",
        outline: "M184 40h32v10h-4v52c0 20 42 24 42 62v100q0 12-12 12h-84q-12 0-12-12V164c0-38 42-42 42-62V50h-4z",
    },
    Pot {
        name: "Jar",
        price: "€34",
        wall: "#f3e8c9",
        glaze: "#c7922f",
        outline: "M190 88h20v14c18 2 34 8 40 18h-8c58 36 54 116 2 156h-88c-52-40-56-120 2-156h-8c6-10 22-16 40-18z",
    },
];

impl Pot {
    pub(super) fn file_name(&self) -> String {
        format!("{}.svg", self.name.to_lowercase())
    }

    fn picture(&self) -> String {
        let values = [
            ("outline", self.outline),
            ("wall", self.wall),
            ("glaze", self.glaze),
        ];
        html::fill(include_str!("picture.svg"), &values)
    }
}

/// Makes an SQLite file with Magento's table for database storage.
pub(super) fn store_pictures(path: &Path) -> Result<()> {
    let database = rusqlite::Connection::open(path)?;
    database.execute_batch(
        "CREATE TABLE media_storage_file_storage (
            file_id INTEGER PRIMARY KEY, content BLOB, upload_time TEXT DEFAULT CURRENT_TIMESTAMP,
            filename TEXT, directory_id INTEGER, directory TEXT
        )",
    )?;
    for pot in &POTS {
        database.execute(
            "INSERT INTO media_storage_file_storage (content, filename, directory) VALUES (?, ?, 'wysiwyg')",
            (pot.picture().into_bytes(), pot.file_name()),
        )?;
    }
    Ok(())
}
