//! A user and their groups.

use std::ffi::CString;
use std::os::unix::fs::{FileTypeExt, MetadataExt};

use nix::unistd::{self, Gid, User};
use serde::{Deserialize, Serialize};

use crate::error::{Context, Result};
use crate::shop::{Owner, Way};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Account {
    pub(crate) user: u32,
    /// The first is the main one.
    pub(crate) groups: Vec<u32>,
}

impl Account {
    /// With the groups that the system lists, after `main` if that is given.
    pub(crate) fn new(user: u32, main: Option<u32>) -> Result<Self> {
        let mut groups = Vec::from_iter(main);
        match User::from_uid(user.into())? {
            Some(listed) => {
                let main = main.map_or(listed.gid, Into::into);
                groups = vec![main.as_raw()];
                let all = unistd::getgrouplist(&CString::new(listed.name)?, main)?;
                groups.extend(all.iter().filter(|it| **it != main).map(|it| it.as_raw()));
            }
            None => groups.resize(1, user),
        }
        Ok(Self { user, groups })
    }

    /// Never with root's group, which `chown` leaves on files when it is given only a user.
    pub(super) fn of(Owner { user, group }: Owner) -> Result<Self> {
        let mut groups = vec![group];
        groups.extend(
            Self::new(user, None)?
                .groups
                .iter()
                .filter(|it| **it != group),
        );
        groups.retain(|group| *group != 0);
        groups.extend(groups.is_empty().then_some(user));
        Ok(Self { user, groups })
    }

    /// Adds the group that may connect to PHP, unless the user may anyway.
    pub(crate) fn reaching(mut self, php: &str) -> Self {
        let way = php.strip_prefix("unix:").map(|path| Way::to(path.as_ref()));
        let socket = (way.as_ref().and_then(Way::end)).filter(|it| it.file_type().is_socket());
        let closed = socket.filter(|it| it.uid() != self.user && it.mode() & 0o002 == 0);
        let group = closed.map(|socket| socket.gid());
        (self.groups).extend(group.filter(|it| *it != 0 && !self.groups.contains(it)));
        self
    }

    /// Sets the real, the effective and the saved IDs, so there is no way back.
    pub(super) fn assume(&self) -> Result<()> {
        let groups = Vec::from_iter(self.groups.iter().copied().map(Gid::from));
        unistd::setgroups(&groups)
            .and_then(|()| unistd::setgid(groups[0]))
            .and_then(|()| unistd::setuid(self.user.into()))
            .context(|| format!("cannot act as {}, who owns the shop", self.name()))
    }

    pub(crate) fn name(&self) -> String {
        name_of(self.user)
    }
}

pub(super) fn name_of(user: u32) -> String {
    let listed = User::from_uid(user.into()).ok().flatten();
    listed.map_or_else(|| user.to_string(), |user| user.name)
}
