//! What Magento knows about one size of product image, and what that means for the picture.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::MediaPath;
use crate::error::{Error, Result};
use crate::imaging::{Fit, Position, Size, Watermark};

/// What GD takes when the quality is 0.
const GD_QUALITY: u8 = 75;

/// An `<image>` of `view.xml`, with its defaults filled in but for the frame's.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Shape {
    pub(super) width: Option<i64>,
    pub(super) height: Option<i64>,
    /// `None` where the theme's value is malformed.
    pub(super) background: Option<[u16; 3]>,
    /// It changes the hash, and nothing else.
    pub(super) angle: Option<String>,
    pub(super) keep_aspect_ratio: bool,
    pub(super) keep_transparency: bool,
    pub(super) constrain_only: bool,
}

/// A store's watermark for one type of image. Values are as stored, since they are hashed so.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct WatermarkConfig {
    pub(super) file: String,
    pub(super) opacity: String,
    pub(super) position: String,
    pub(super) width: String,
    pub(super) height: String,
}

/// Everything that goes into the hash of a size. Displaying it gives the text that is hashed.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Params {
    pub(super) shape: Shape,
    pub(super) keep_frame: bool,
    pub(super) quality: i64,
    pub(super) watermark: Option<WatermarkConfig>,
}

impl Params {
    pub(super) fn fit(&self) -> Result<Fit> {
        let shape = &self.shape;
        // With only one side given, Magento does not resize at all.
        let bounds = shape.width.zip(shape.height).map(|(width, height)| {
            size(Some(width), Some(height)).ok_or_else(|| {
                Error::new(format!("view.xml asks for an image of {width}x{height}"))
            })
        });
        let background = shape
            .background
            .filter(|rgb| rgb.iter().all(|value| *value < 256));
        Ok(Fit {
            bounds: bounds.transpose()?,
            keep_aspect_ratio: shape.keep_aspect_ratio,
            constrain_only: shape.constrain_only,
            keep_frame: self.keep_frame,
            keep_transparency: shape.keep_transparency,
            background: background.unwrap_or_default().map(|value| value as u8),
        })
    }

    pub(super) fn encoder_quality(&self) -> u8 {
        match self.quality {
            ..=0 => GD_QUALITY,
            quality => quality.min(100) as u8,
        }
    }
}

impl WatermarkConfig {
    pub(super) fn path(&self) -> Result<MediaPath> {
        MediaPath::product(format!("watermark/{}", self.file))
    }

    /// Unsure of a value that the admin's form would not have saved.
    pub(super) fn watermark(&self) -> Result<Watermark> {
        let odd = |what| {
            Error::unsure(format!(
                "the {what} of the watermark {} is no whole number",
                self.file
            ))
        };
        let number = |text: &str| text.trim().parse::<i64>().ok();
        let opacity = match self.opacity.as_str() {
            "" => 0,
            text => number(text).ok_or_else(|| odd("opacity"))?,
        };
        let size = match (self.width.as_str(), self.height.as_str()) {
            ("", _) | (_, "") => None,
            (width, height) => {
                Some(size(number(width), number(height)).ok_or_else(|| odd("size"))?)
            }
        };
        // Magento draws a mark twice in the corners and the centre, and shops have set their
        // opacity by what they saw.
        let (position, coats) = match self.position.as_str() {
            "top-left" => (Position::TopLeft, 2),
            "top-right" => (Position::TopRight, 2),
            "bottom-left" => (Position::BottomLeft, 2),
            "bottom-right" => (Position::BottomRight, 2),
            "center" => (Position::Center, 2),
            "stretch" => (Position::Stretch, 1),
            "tile" => (Position::Tile, 1),
            _ => (Position::TopLeft, 1),
        };
        let opacity = opacity.clamp(0, 100) as u8;
        Ok(Watermark {
            position,
            size,
            opacity,
            coats,
        })
    }
}

fn size(width: Option<i64>, height: Option<i64>) -> Option<Size> {
    let side = |side: Option<i64>| u32::try_from(side?).ok().filter(|side| *side > 0);
    Some(Size::new(side(width)?, side(height)?))
}

impl fmt::Display for Params {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = &self.shape;
        let side = |side: Option<i64>| side.map_or("empty".into(), |side| side.to_string());
        let either = |flag, yes: &str, no: &str| String::from(if flag { yes } else { no });
        let mut parts = vec![
            format!("h:{}", side(shape.height)),
            format!("w:{}", side(shape.width)),
            shape
                .background
                .map_or("nobackground".into(), |[red, green, blue]| {
                    format!("rgb{red},{green},{blue}")
                }),
            format!("r:{}", shape.angle.as_deref().unwrap_or("empty")),
            format!("q:{}", self.quality),
            either(shape.keep_aspect_ratio, "proportional", "nonproportional"),
            either(self.keep_frame, "frame", "noframe"),
            either(shape.keep_transparency, "transparency", "notransparency"),
            either(shape.constrain_only, "doconstrainonly", "notconstrainonly"),
        ];
        if let Some(mark) = &self.watermark {
            let values = [
                &mark.file,
                &mark.opacity,
                &mark.position,
                &mark.width,
                &mark.height,
            ];
            parts.extend(values.map(String::clone));
        }
        formatter.write_str(&parts.join("_"))
    }
}
