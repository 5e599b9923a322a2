//! Who may do what with a file: its owner, its mode and its extended attributes, which hold its ACL.

use std::{
    fs::{File, Metadata},
    io,
};

/// Gives `draft` the access that `original` has. It fails unless the two then agree.
pub(super) fn copy(original: &File, draft: &File) -> io::Result<()> {
    let wanted = original.metadata()?;
    #[cfg(unix)]
    if let Some((user, group)) = owner(&wanted)
        && owner(&draft.metadata()?) != Some((user, group))
    {
        std::os::unix::fs::fchown(draft, Some(user), Some(group))?;
    }
    // Before the mode, which would bring into force an ACL that the draft got from its folder.
    #[cfg(target_os = "linux")]
    attributes::copy(original, draft)?;
    draft.set_permissions(wanted.permissions())?;

    // Some file systems accept these calls and ignore them.
    let got = draft.metadata()?;
    if owner(&got) != owner(&wanted) || got.permissions() != wanted.permissions() {
        return Err(io::ErrorKind::Unsupported.into());
    }
    Ok(())
}

#[cfg(unix)]
fn owner(metadata: &Metadata) -> Option<(u32, u32)> {
    use std::os::unix::fs::MetadataExt;
    Some((metadata.uid(), metadata.gid()))
}

#[cfg(not(unix))]
fn owner(_: &Metadata) -> Option<(u32, u32)> {
    None
}

#[cfg(target_os = "linux")]
mod attributes {
    use std::{collections::HashMap, fs::File, io};

    use rustix::{
        fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr},
        io::Errno,
    };

    /// Linux's limit on a value, and on the list of names.
    const MAX_BYTES: usize = 64 << 10;
    /// The kernel derives these from the content.
    const DERIVED: [&[u8]; 2] = [b"security.ima", b"security.evm"];

    pub(super) fn copy(original: &File, draft: &File) -> io::Result<()> {
        let wanted = read(original)?;
        let inherited = read(draft)?;
        for name in inherited.keys().filter(|name| !wanted.contains_key(*name)) {
            fremovexattr(draft, &name[..])?;
        }
        for (name, value) in &wanted {
            if inherited.get(name) != Some(value) {
                fsetxattr(draft, &name[..], value, XattrFlags::empty())?;
            }
        }
        Ok(())
    }

    fn read(file: &File) -> io::Result<HashMap<Vec<u8>, Vec<u8>>> {
        let mut names = vec![0; MAX_BYTES];
        let length = match flistxattr(file, &mut names[..]) {
            Err(Errno::NOTSUP) => 0,
            length => length?,
        };
        let mut value = vec![0; MAX_BYTES];
        let mut attributes = HashMap::new();
        for name in names[..length].split(|byte| *byte == 0) {
            if !name.is_empty() && !DERIVED.contains(&name) {
                let length = fgetxattr(file, name, &mut value[..])?;
                attributes.insert(name.to_vec(), value[..length].to_vec());
            }
        }
        Ok(attributes)
    }
}
