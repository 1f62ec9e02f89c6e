//! One missing product image, and all sizes of many.

use std::process::Command;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::bench::Bench;
use crate::measure::{Run, median, megabytes, seconds};
use crate::shop::PRODUCTS;
use crate::support::process::installed;
use crate::table::{Target, Value, row};

pub const RESIZED: &str = "pub/media/catalog/product/cache";
const NOT_IN_A_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'?').add(b'#');

/// That of Luma's category pages. Of another theme's sizes, the nearest is taken.
const USUAL_SIZE: (usize, usize) = (240, 300);

/// Prints the seconds in which GD alone makes one size of one image, as Magento has it do.
const GD: &str = r"
    [, $file, $width, $height] = $argv;
    $started = hrtime(true);
    $original = imagecreatefromjpeg($file);
    $resized = imagecreatetruecolor($width, $height);
    imagecopyresampled($resized, $original, 0, 0, 0, 0, $width, $height, imagesx($original), imagesy($original));
    imageinterlace($resized, true);
    imagejpeg($resized, 'var/gd.jpg', 80);
    echo (hrtime(true) - $started) / 1e9;
";

/// One of the shop's image sizes.
pub struct Size {
    hash: String,
    width: usize,
    height: usize,
}

impl Size {
    /// Found among the files that a bulk run makes.
    pub fn usual(bench: &Bench) -> Self {
        Run::of(&mut bench.shop.portico(&["media", "resize"]));
        let folders = bench
            .shop
            .path(RESIZED)
            .read_dir()
            .expect("no image was resized");
        let sizes = folders.flatten().filter_map(|folder| {
            let mut files = bench
                .shop
                .originals
                .iter()
                .map(|name| folder.path().join(name));
            let (width, height) = files
                .find_map(|file| mozjpeg::Decompress::new_path(file).ok())?
                .size();
            let hash = folder.file_name().into_string().ok()?;
            Some(Self {
                hash,
                width,
                height,
            })
        });
        let distance =
            |size: &Self| size.width.abs_diff(USUAL_SIZE.0) + size.height.abs_diff(USUAL_SIZE.1);
        sizes
            .min_by_key(|size| (distance(size), size.hash.clone()))
            .expect("no image was resized")
    }

    pub fn url_path(&self, original: &str) -> String {
        let name = utf8_percent_encode(original, NOT_IN_A_PATH);
        format!("/media/catalog/product/cache/{}/{name}", self.hash)
    }
}

pub fn measure_one(bench: &mut Bench) {
    // Its peak memory is to be that of images alone.
    bench.site.restart_daemon(&bench.shop);
    let (shop, site, size) = (&bench.shop, &bench.site, Size::usual(bench));
    let over_originals = |once: &dyn Fn(&str) -> f64| {
        once(&shop.originals[0]);
        shop.remove(&[RESIZED]);
        Value::Seconds(median(shop.originals.iter().map(|name| once(name))))
    };
    let made = |name: &str, seconds| {
        let file = shop.path(RESIZED).join(&size.hash).join(name);
        assert!(file.is_file(), "{} was not made", file.display());
        seconds
    };
    let through = |way| {
        shop.remove(&[RESIZED]);
        over_originals(&|name| {
            made(
                name,
                seconds(|| _ = site.get(way, &size.url_path(name), 200)),
            )
        })
    };
    let (ours, get_php) = (through(site.portico), through(site.php));
    let as_cgi =
        over_originals(&|name| made(name, bench.cgi("media", &size.url_path(name), "image/jpeg")));

    let original = |name: &str| shop.path(PRODUCTS).join(name);
    let [width, height] = [size.width, size.height].map(|pixels| pixels.to_string());
    let gd = over_originals(&|name| {
        let run = Run::to_success(
            shop.php("php")
                .args(["-r", GD])
                .arg(original(name))
                .args([&width, &height]),
        );
        run.output.parse().unwrap()
    });
    let vips = over_originals(&|name| {
        let mut command = Command::new(installed("vipsthumbnail"));
        command
            .arg(original(name))
            .arg(format!("--size={width}x{height}"));
        Run::to_success(
            command
                .arg("-o")
                .arg(shop.path("var/vips.jpg[Q=80,interlace]")),
        )
        .seconds
    });

    let figure = format!("a missing {width}×{height} image");
    row(&figure, ours)
        .beside("`get.php`", get_php)
        .target(Target::Times(150.0))
        .print();
    row(&figure, ours)
        .beside("GD alone, that one size", gd)
        .target(Target::Times(5.0))
        .print();
    row(&format!("{figure}, as CGI"), as_cgi)
        .beside("`vipsthumbnail`", vips)
        .target(Target::Times(1.0))
        .print();
    row(
        "the daemon's peak memory meanwhile",
        Value::Megabytes(megabytes(site.daemon.process.status("VmHWM"))),
    )
    .print();
}

/// Both commands complain of the originals that the copy lacks, so their files tell their success.
pub fn measure_all(bench: &Bench) {
    let shop = &bench.shop;
    let from_nothing = |mut command: Command| {
        shop.remove(&[RESIZED]);
        let run = Run::of(&mut command);
        assert!(
            shop.count(RESIZED) > 0,
            "{command:?} made nothing:\n{:.2000}",
            run.output
        );
        (run, shop.count(RESIZED))
    };
    let (theirs, their_files) = from_nothing(shop.bin_magento(&["catalog:images:resize"]));
    let runs = Vec::from_iter(
        (0..bench.amount(3)).map(|_| from_nothing(shop.portico(&["media", "resize"]))),
    );
    let (last, files) = runs.last().unwrap();
    assert_eq!(
        *files, their_files,
        "the commands made different numbers of files"
    );
    let figure = format!(
        "all sizes of {} images, {files} files",
        shop.originals.len()
    );
    row(
        &figure,
        Value::Seconds(median(runs.iter().map(|(run, _)| run.seconds))),
    )
    .beside("`bin/magento`", Value::Seconds(theirs.seconds))
    .target(Target::Times(20.0))
    .print();
    row("its peak memory", Value::Megabytes(last.megabytes))
        .beside("`bin/magento`", Value::Megabytes(theirs.megabytes))
        .print();
}
