//! Positions, sizes and opacity.

use super::*;

fn marked(mark: &Picture, watermark: Watermark) -> Picture {
    let mut picture = painted(5, 3, |_, _| BLUE);
    let mark = Source::read(Cursor::new(file(Format::Png, mark))).unwrap();
    watermark.draw(&mark, &mut picture).unwrap();
    picture
}

#[test]
fn a_watermark_goes_in_each_position_at_its_size() {
    let mark = painted(2, 1, |x, _| [RED, CLEAR][x as usize]);
    for (position, size, expected) in [
        (Position::TopLeft, None, "#.... ..... ....."),
        (Position::TopRight, None, "...#. ..... ....."),
        (Position::BottomLeft, Some((4, 2)), "..... ##... ##..."),
        (Position::BottomRight, None, "..... ..... ...#."),
        (Position::Center, None, "..... .#... ....."),
        (Position::Center, Some((8, 8)), "###.. ###.. ###.."),
        (Position::Stretch, Some((1, 1)), "##... ##... ##..."),
        (Position::Tile, None, "#.#.# #.#.# #.#.#"),
    ] {
        let size = size.map(|(width, height)| Size::new(width, height));
        let picture = marked(
            &mark,
            Watermark {
                position,
                size,
                opacity: 100,
                coats: 1,
            },
        );
        let symbol = |pixel: &Pixel| if *pixel == RED { '#' } else { '.' };
        let rows = picture
            .pixels
            .chunks(5)
            .map(|row| String::from_iter(row.iter().map(symbol)));
        assert_eq!(Vec::from_iter(rows).join(" "), expected, "{position:?}");
    }
}

#[test]
fn only_what_rounds_to_pure_white_is_keyed_out_of_a_scaled_watermark() {
    let watermark = Watermark {
        position: Position::TopLeft,
        size: Some(Size::new(1, 1)),
        opacity: 100,
        coats: 1,
    };
    let with_off_white = |count| {
        let paint = |x, y| {
            if y * 4 + x < count {
                [254, 254, 254, 255]
            } else {
                WHITE
            }
        };
        at(&marked(&painted(4, 2, paint), watermark), 0, 0)
    };
    assert_eq!([with_off_white(3), with_off_white(5)], [BLUE, WHITE]);
}

#[test]
fn a_watermark_has_its_opacity_and_its_white_never_turns_black() {
    for (colour, opacity, coats, expected) in [
        (RED, 50, 1, [128, 0, 127, 255]),
        (RED, 50, 2, [192, 0, 63, 255]),
        (RED, 0, 1, BLUE),
        ([102, 0, 0, 102], 50, 1, BLUE),
        (WHITE, 50, 1, [128, 128, 255, 255]),
        (WHITE, 100, 1, BLUE),
    ] {
        let watermark = Watermark {
            position: Position::Stretch,
            size: None,
            opacity,
            coats,
        };
        assert_near(
            at(&marked(&painted(1, 1, |_, _| colour), watermark), 2, 1),
            expected,
        );
    }
}
