//! Has Magento make the files that our packages lack, each once and in as few processes as pay off.

use std::collections::BTreeMap;
use std::os::unix::fs::symlink;
use std::{fs, thread};

use indexmap::IndexMap;
use rayon::prelude::*;

use super::bundle;
use super::magento::{self, Order, PackageOrder, Scratch};
use super::package::{Draft, Missing};
use super::run::Run;
use super::tasks::{Reused, Tasks};
use crate::assets::asset::has_extension;
use crate::assets::doubt::{Doubt, unsure};
use crate::assets::package::Package;
use crate::assets::{fallback, installed, listing, requirejs};
use crate::error::{Error, Result};

/// One more process must get this many files that are slow to make, or it costs more to start
/// than it saves.
const SLOW_FILES_PER_PROCESS: usize = 8;
/// How many scripts take as long to minify as a stylesheet takes to compile.
const SCRIPTS_PER_SLOW_FILE: usize = 100;

/// What Magento has made.
pub(super) struct Made<'a> {
    /// The templates are in the first.
    pub(super) scratches: Vec<Scratch>,
    /// The package and the scratch in which a file was made, by `shared_by` and path.
    origins: IndexMap<(String, String), (&'a Package<'a>, usize)>,
}

/// Makes what `drafts` lack, and the templates if there is a doubt about them.
pub(super) fn make<'a>(
    run: &Run,
    drafts: &[Draft<'a>],
    templates: Option<&Doubt>,
) -> Result<Made<'a>> {
    let missing = || drafts.iter().flat_map(|draft| &draft.missing);
    let doubts: Vec<_> = missing().map(|file| &file.doubt).chain(templates).collect();
    let mut made = Made {
        scratches: Vec::new(),
        origins: IndexMap::new(),
    };
    if doubts.is_empty() {
        return Ok(made);
    }
    let mut files = IndexMap::new();
    for draft in drafts {
        for file in &draft.missing {
            files.entry(key(file)).or_insert((draft.package, file));
        }
    }
    // Files of one name take about as long, so dealing them out in this order evens the work.
    files.sort_by(|(_, a), _, (_, b), _| a.cmp(b));
    let count = processes(drafts).min(files.len()).max(1);
    let mut shares = Vec::from_iter((0..count).map(|_| BTreeMap::new()));
    for (number, (key, (package, file))) in files.into_iter().enumerate() {
        // One call makes both of a package's files for RequireJS.
        let share = if is_for_requirejs(file) {
            0
        } else {
            number % count
        };
        let order = shares[share].entry(&package.path);
        add(
            order.or_insert_with(|| PackageOrder::new(package)),
            package,
            file,
        );
        made.origins.insert(key, (package, share));
    }
    let mut orders = Vec::from_iter(shares.into_iter().map(|packages| Order {
        packages: packages.into_values().collect(),
        ..Order::default()
    }));
    orders[0].templates = templates.is_some();
    made.scratches = magento::hand_over(run, &doubts, || fill_all(run, &orders))?;
    Ok(made)
}

fn key(file: &Missing) -> (String, String) {
    (file.shared_by.clone(), file.path.clone())
}

fn add<'a>(order: &mut PackageOrder<'a>, package: &Package, file: &'a Missing) {
    if is_for_requirejs(file) {
        order.requirejs = true;
    } else {
        let source = (file.asset.module.as_deref(), &*file.asset.file);
        let path = format!("{}/{}", package.path, file.path);
        order.files.insert(path, source);
    }
}

fn is_for_requirejs(Missing { asset, .. }: &Missing) -> bool {
    asset.module.is_none() && matches!(&*asset.file, requirejs::CONFIG | requirejs::MIN_RESOLVER)
}

fn processes(drafts: &[Draft]) -> usize {
    let missing = drafts.iter().flat_map(|draft| &draft.missing);
    let (scripts, slow): (Vec<_>, Vec<_>) =
        missing.partition(|file| has_extension(&file.path, "js"));
    let work = slow.len() + scripts.len() / SCRIPTS_PER_SLOW_FILE;
    (work / SLOW_FILES_PER_PROCESS).clamp(1, rayon::current_num_threads())
}

fn fill_all(run: &Run, orders: &[Order]) -> Result<Vec<Scratch>> {
    thread::scope(|scope| {
        let start = |order| scope.spawn(move || Scratch::new(run)?.fill(run, order));
        let processes: Vec<_> = orders.iter().map(start).collect();
        let lost = |_| Err(Error::new("the thread that waited for PHP has failed"));
        let ended = processes.into_iter().map(|process| process.join());
        ended.map(|scratch| scratch.unwrap_or_else(lost)).collect()
    })
}

impl Made<'_> {
    /// Puts into a package the files that it lacks. Leaves in `missing` those that Magento's own
    /// deploy does without.
    pub(super) fn complete(&self, draft: &mut Draft) -> Result<()> {
        let reused = Reused::default();
        let tasks = Tasks::of(draft.package, &reused)?;
        for file in std::mem::take(&mut draft.missing) {
            let (origin, scratch) = self.origins[&key(&file)];
            let scratch = &self.scratches[scratch];
            let path = format!("{}/{}", origin.path, file.path);
            let is_stylesheet = has_extension(&file.path, "css");
            if let Some(failure) = scratch.failures.get(&path) {
                if is_stylesheet && installed::stops_at_a_broken_stylesheet(origin.pipeline)? {
                    return Err(file.doubt.unresolved(failure));
                }
                let package = &draft.package.path;
                log::warn!("Magento goes on without {package}/{}: {failure}", file.path);
                draft.missing.push(file);
                continue;
            }
            let read = fallback::read(&scratch.published().join(path));
            let mut bytes = read.map_err(unsure)?;
            if is_stylesheet {
                let folder = format!("{}/{}/", scratch.preprocessed().display(), origin.path);
                bytes = tasks.placed(&file.asset, &bytes, &folder)?;
            }
            draft.folder.put(&file.path, bytes)?;
        }
        Ok(())
    }
}

/// Shows Magento the packages as they are going to be, and takes the bundles that it makes of them.
pub(super) fn bundles(run: &Run, drafts: &[Draft], doubt: &Doubt) -> Result<()> {
    let scratch = magento::hand_over(run, &[doubt], || {
        let (scratch, mut order) = (Scratch::new(run)?, Order::default());
        for draft in drafts {
            let mirror = scratch.published().join(&draft.package.path);
            for path in draft.folder.files(|path, _| Some(path.to_owned())) {
                let link = mirror.join(&path);
                fs::create_dir_all(link.parent().unwrap_or(&mirror))?;
                symlink(draft.folder.location(&path), link)?;
            }
            let mut package = PackageOrder::new(draft.package);
            package.bundles = true;
            order.packages.push(package);
        }
        scratch.fill(run, &order)
    })?;
    drafts.par_iter().try_for_each(|draft| {
        let folder = scratch.published().join(&draft.package.path);
        for file in listing::files_below(&folder.join(bundle::FOLDER))? {
            let path = format!("{}{}", bundle::FOLDER, file.name);
            draft
                .folder
                .put(&path, fallback::read(&folder.join(&path))?)?;
        }
        Ok(())
    })
}
