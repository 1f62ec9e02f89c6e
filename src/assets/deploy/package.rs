//! Sets aside all that has changed in one package, and notes the files that Magento must make.

use std::path::PathBuf;
use std::sync::Mutex;

use super::folder::{Content, Folder};
use super::run::Run;
use super::tasks::{Reused, Task, Tasks};
use crate::assets::asset::Asset;
use crate::assets::doubt::Doubt;
use crate::assets::listing::fingerprint;
use crate::assets::package::Package;
use crate::assets::recipe::Recipe;
use crate::error::{Context, Result};
use crate::files::Watch;
use crate::sync::lock;

/// A package whose files are being set aside.
pub(super) struct Draft<'a> {
    pub(super) package: &'a Package<'a>,
    pub(super) folder: Folder,
    /// In order of path.
    pub(super) missing: Vec<Missing>,
    /// See [`Tasks::scripts`].
    pub(super) scripts: Vec<(String, PathBuf)>,
}

/// A file that is left to Magento.
pub(super) struct Missing {
    pub(super) path: String,
    pub(super) asset: Asset,
    /// The packages with the same value get the same file, so Magento makes it once.
    pub(super) shared_by: String,
    pub(super) doubt: Doubt,
}

pub(super) fn draft<'a>(run: &Run, package: &'a Package, reused: &Reused) -> Result<Draft<'a>> {
    let tasks = Tasks::of(package, reused)?;
    let (folder, missing) = (run.package_folder(&package.path)?, Mutex::new(Vec::new()));
    let make = |task: &Task| {
        if let Some(file) = set_aside(&tasks, task, &folder).context(|| &task.path)? {
            lock(&missing).push(file);
        }
        Ok(())
    };
    let listed = tasks.list(run.options)?.into_iter();
    let (compiled, others): (Vec<_>, Vec<_>) = listed.partition(|task| task.recipe.is_compiled());
    // The few slow tasks start first, and are spread over the threads one by one.
    let (slow, quick) = rayon::join(
        || run.for_each(&compiled, make),
        || run.for_each(&others, make),
    );
    slow.and(quick)?;
    let mut missing = std::mem::take(&mut *lock(&missing));
    missing.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(Draft {
        package,
        folder,
        missing,
        scripts: tasks.scripts(),
    })
}

fn set_aside(tasks: &Tasks, task: &Task, folder: &Folder) -> Result<Option<Missing>> {
    let missing = |doubt, shared_by: &str| Missing {
        path: task.path.clone(),
        asset: task.asset.clone(),
        shared_by: shared_by.into(),
        doubt,
    };
    let (path, mut shared_by) = (&task.path, &tasks.package.path);
    // An extension may treat each locale in its own way, so nothing of its making is shared.
    if let Err(doubt) = task.recipe.require_stock(tasks.package) {
        return Ok(Some(missing(doubt, shared_by)));
    }
    let mut failure = None;
    let mut make = |watch: &mut Watch| {
        tasks.make(task, watch).map_err(|doubt| {
            failure = Some(doubt.clone());
            doubt.why
        })
    };
    let outcome = match &task.recipe {
        Recipe::Copy(source) => {
            let inputs = fingerprint((source.as_os_str(), task.version));
            folder.ensure(path, inputs, |_| Ok(Content::CopyOf(source)))
        }
        Recipe::MinifiedScript(source) => {
            let inputs = fingerprint((source.as_os_str(), task.version, "minified"));
            folder.ensure(path, inputs, |watch| make(watch).map(Content::Bytes))
        }
        Recipe::Stylesheet(sheet) => {
            let styles = tasks.styles()?;
            shared_by = &styles.shared_by;
            let inputs = fingerprint((sheet, styles.inputs));
            folder.ensure(path, inputs, |watch| make(watch).map(Content::Bytes))
        }
        // Making these is as quick as finding out whether their many sources have changed.
        _ => make(&mut Watch::default()).and_then(|bytes| folder.put(path, bytes)),
    };
    match failure {
        Some(doubt) => Ok(Some(missing(doubt, shared_by))),
        None => outcome.map(|()| None),
    }
}
