//! Tells `dyn Repo<User>` from `dyn Repo<Order>`.
//!
//! A constant cannot compare types on stable Rust, but method lookup can. So the question goes from
//! constants to types and back:
//!
//! 1. [`Uses`] lists the [`Path`] of each place where a composition names a generic service.
//! 2. [`KeyAt`] leads from a path to the type that is named there.
//! 3. For each use, [`Find`] dereferences through the uses until one has the same type.
//! 4. The number of that first use stands for the type, in [`Generics`].
//!
//! Step 3 works only where the types are known, so `app!` has it written out for each of
//! [`MAX_USES`] uses, whether there are that many or not.

use std::{marker::PhantomData, ops::Deref};

use crate::model::{
    key::Key,
    manifest::{KeyUse, Manifest, Part},
};

/// Method lookup stops at the compiler's recursion limit, which is 128.
pub(crate) const MAX_USES: usize = 100;
const MAX_DEPTH: u32 = 4;

/// The positions that lead through nested components to a service, 16 bits each from the top.
#[derive(Clone, Copy)]
pub(super) struct Path {
    positions: u64,
    /// Above [`MAX_DEPTH`] if it does not fit.
    depth: u32,
}

impl Path {
    pub(super) const TOP: Self = Self { positions: 0, depth: 0 };

    pub(super) const fn then(self, position: usize) -> Self {
        if self.depth >= MAX_DEPTH || position > u16::MAX as usize {
            return Self { positions: 0, depth: MAX_DEPTH + 1 };
        }
        let depth = self.depth + 1;
        Self { positions: self.positions | (position as u64) << (64 - 16 * depth), depth }
    }
}

/// Where a composition names generic services.
#[derive(Clone, Copy)]
pub struct Uses {
    paths: [u64; MAX_USES],
    count: usize,
    /// There are too many, or one is nested too deeply.
    has_overflowed: bool,
}

impl Uses {
    /// Those in `parts`, at any depth.
    pub const fn of(parts: &[Part]) -> Self {
        let mut uses = Self { paths: [0; MAX_USES], count: 0, has_overflowed: false };
        uses.add_parts(parts, Path::TOP);
        uses
    }

    const fn add_parts(&mut self, mut parts: &[Part], path: Path) {
        while let [part, rest @ ..] = parts {
            if let Part::Member { manifest, position, .. } = *part {
                self.add_component(manifest, path.then(position));
            } else if let Some(KeyUse { key, position }) = part.key() {
                self.add(key, path, position);
            }
            parts = rest;
        }
    }

    const fn add_component(&mut self, manifest: &Manifest, path: Path) {
        let mut position = 0;
        while let Some(key) = manifest.key_at(position) {
            self.add(key, path, position);
            position += 1;
        }
        self.add_parts(manifest.parts, path);
    }

    const fn add(&mut self, key: &Key, path: Path, position: usize) {
        if !key.declaration.generic {
            return;
        }
        let path = path.then(position);
        if self.count == MAX_USES || path.depth > MAX_DEPTH {
            self.has_overflowed = true;
        } else {
            self.paths[self.count] = path.positions;
            self.count += 1;
        }
    }

    /// One position on the path of use `number`.
    pub const fn position(&self, number: usize, depth: u32) -> usize {
        (self.paths[number] >> (48 - 16 * depth)) as u16 as usize
    }

    /// Where the search for use `number` starts. For one that does not exist, at its end.
    pub const fn start(&self, number: usize) -> usize {
        if number < self.count && !self.has_overflowed { 0 } else { MAX_USES }
    }
}

/// Which uses of generic services are of one type.
#[derive(Clone, Copy)]
pub struct Generics {
    uses: Uses,
    /// For each use, the first that has its type.
    firsts: [usize; MAX_USES],
}

impl Generics {
    /// Collects the answers of [`Find`].
    pub const fn new(uses: Uses, firsts: [usize; MAX_USES]) -> Self {
        Self { uses, firsts }
    }

    /// Whether the instances of `key` cannot be told apart.
    pub(super) const fn is_vague(&self, key: &Key) -> bool {
        key.declaration.generic && self.uses.has_overflowed
    }

    /// Stands for the type of `key`, which is named at `path`.
    pub(super) const fn identify(&self, key: &Key, path: Path) -> u64 {
        if !key.declaration.generic || self.uses.has_overflowed {
            return key.fingerprint;
        }
        let mut number = 0;
        while self.uses.paths[number] != path.positions {
            number += 1;
        }
        key.fingerprint ^ self.firsts[number] as u64
    }
}

/// A path as a type. Positions past its end are zero.
pub struct At<const A: usize, const B: usize = 0, const C: usize = 0, const D: usize = 0>;

/// One of the [`Uses`], as a type.
pub struct Use<const NUMBER: usize>;

/// The service that a component names at `Place` passes the test `T`.
///
/// An associated type would be plainer, but a public component could then have no private service.
pub trait KeyAt<Place, T> {}

/// A question about the service `K`, to which the answer is yes.
pub trait Test<K: ?Sized> {}

/// The test that a service is `K`.
pub struct Is<K: ?Sized>(PhantomData<K>);

impl<K: ?Sized> Test<K> for Is<K> {}

/// The test that a service is the one that `C` names at `Place`.
pub struct IsKeyAt<C, Place>(PhantomData<(C, Place)>);

impl<K: ?Sized, C: KeyAt<Place, Is<K>>, Place> Test<K> for IsKeyAt<C, Place> {}

/// The search for the first of `C`'s uses with the type of use `WANTED`. It has come as far as `AT`.
pub struct Find<C, const WANTED: usize, const AT: usize>(pub PhantomData<C>);

impl<C, const WANTED: usize, const AT: usize> Find<C, WANTED, AT>
where
    C: KeyAt<Use<WANTED>, IsKeyAt<C, Use<AT>>>,
{
    /// The answer.
    pub fn first(&self) -> Use<AT> {
        Use
    }
}

/// Where a search ends.
pub struct NotFound;

impl NotFound {
    /// The answer for a use that does not exist.
    pub fn first(&self) -> Use<MAX_USES> {
        Use
    }
}

/// What a search goes on to. Generic code cannot add one to a const parameter.
pub trait Next {
    /// The search, one use further on.
    type Find<C, const WANTED: usize>;
}

impl Next for Use<MAX_USES> {
    type Find<C, const WANTED: usize> = NotFound;
}

impl<C, const WANTED: usize, const AT: usize> Deref for Find<C, WANTED, AT>
where
    Use<AT>: Next,
{
    type Target = <Use<AT> as Next>::Find<C, WANTED>;

    fn deref(&self) -> &Self::Target {
        unreachable!("a search is type-checked, and never run")
    }
}

/// The answer of a search, which is all in its type.
pub const fn answer<const NUMBER: usize>(_search: fn() -> Use<NUMBER>) -> usize {
    NUMBER
}

/// Calls a macro with its arguments, and then each number below [`MAX_USES`].
#[doc(hidden)]
#[macro_export]
macro_rules! __with_each_use {
    ($($name:ident)::+!($($arguments:tt)*)) => {
        $($name)::+! {
            $($arguments)*
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24
            25 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49
            50 51 52 53 54 55 56 57 58 59 60 61 62 63 64 65 66 67 68 69 70 71 72 73 74
            75 76 77 78 79 80 81 82 83 84 85 86 87 88 89 90 91 92 93 94 95 96 97 98 99
        }
    };
}

macro_rules! implement_next {
    ($($number:literal)*) => {$(
        impl Next for Use<$number> {
            type Find<C, const WANTED: usize> = Find<C, WANTED, { $number + 1 }>;
        }
    )*};
}

__with_each_use!(implement_next!());

/// The [`Generics`] of `$parts`, for which `$composition` implements [`KeyAt`].
#[doc(hidden)]
#[macro_export]
macro_rules! __generics {
    ($composition:ty, $parts:expr) => {{
        use $crate::__private::generics;
        $crate::__with_each_use!(generics::of!($composition, $parts;))
    }};
    ($composition:ty, $parts:expr; $($number:literal)*) => {{
        const __USES: &generics::Uses = &generics::Uses::of($parts);
        enum __Numbered {}
        $(
            impl<__T> generics::KeyAt<generics::Use<$number>, __T> for __Numbered
            where
                $composition: generics::KeyAt<
                    generics::At<
                        { __USES.position($number, 0) },
                        { __USES.position($number, 1) },
                        { __USES.position($number, 2) },
                        { __USES.position($number, 3) },
                    >,
                    __T,
                >,
            {
            }
        )*
        generics::Generics::new(*__USES, [$(generics::answer(|| {
            let search = generics::Find::<__Numbered, $number, { __USES.start($number) }>;
            search(::core::marker::PhantomData).first()
        })),*])
    }};
}
