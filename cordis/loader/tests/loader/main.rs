//! The loader, through its public API and real files.

mod checking;
mod components;
mod confluence;
mod editing;
mod entries;
mod errors;
mod expression_forms;
mod expressions;
mod formats;
mod groups;
mod includes;
mod own_system;
mod realms;
mod saving;
mod site;
mod spellings;
mod strict;
mod watching;
mod write_back;
