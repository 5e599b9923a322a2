//! The stage that reads files: its warnings, env files, empty patch files and limits.

mod env_files;
mod limits;
mod patch_files;
mod site;
mod warnings;
