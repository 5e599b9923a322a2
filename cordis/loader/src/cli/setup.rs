//! The services of the host, and the one that it gets by default.

use std::sync::Arc;

use clap::ArgMatches;
use cordis::{MountError, Root, System};

use super::arguments::Augment;

/// The host's `setup`, with its arguments in it.
pub(super) type BoundSetup = Box<dyn FnOnce(&Arc<Root>) -> cordis::Result<()> + Send>;

type Bind = dyn FnOnce(&ArgMatches) -> Result<BoundSetup, clap::Error> + Send;

/// The host's `setup`, before the arguments are parsed.
pub(super) struct Setup {
    pub(super) augment: Augment,
    bind: Box<Bind>,
}

impl Setup {
    pub(super) fn new(
        setup: impl FnOnce(&Arc<Root>) -> cordis::Result<()> + Send + 'static,
    ) -> Self {
        Self { augment: |command| command, bind: Box::new(|_| Ok(Box::new(setup))) }
    }

    pub(super) fn with_arguments<A: clap::Args + Send + 'static>(
        setup: impl FnOnce(&Arc<Root>, A) -> cordis::Result<()> + Send + 'static,
    ) -> Self {
        let bind = |matches: &ArgMatches| -> Result<BoundSetup, clap::Error> {
            let arguments = A::from_arg_matches(matches)?;
            Ok(Box::new(|root| setup(root, arguments)))
        };
        Self { augment: A::augment_args, bind: Box::new(bind) }
    }

    pub(super) fn bind(self, matches: &ArgMatches) -> Result<BoundSetup, clap::Error> {
        (self.bind)(matches)
    }
}

/// Provides [`System`], unless the host has.
pub(super) fn provide_system(root: &Root) -> Result<(), MountError> {
    match root.provide::<System>(System::new(root)) {
        Ok(_) | Err(MountError::AlreadyProvided { .. }) => Ok(()),
        Err(error) => Err(error),
    }
}
