//! Saving files and following them, through the public API.

#[cfg(target_os = "linux")]
mod access;
mod comments;
#[cfg(unix)]
mod following;
mod layouts;
mod own_updates;
mod shared_files;
mod site;
