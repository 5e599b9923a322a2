//! The book shows each lesson's `.out` file as its output.

macro_rules! print_what_the_book_shows {
    ($($lesson:ident),*) => {$(
        #[test]
        fn $lesson() {
            let program = env!(concat!("CARGO_BIN_EXE_lesson-", stringify!($lesson)));
            let output = std::process::Command::new(program).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            let shown = include_str!(concat!("../lessons/", stringify!($lesson), ".out"));
            assert_eq!(String::from_utf8_lossy(&output.stdout), shown);
        }
    )*};
}

print_what_the_book_shows!(
    component, effects, services, events, realms, registry, mock, split, broker
);

#[test]
fn the_config_lessons_file_passes_its_check() {
    let mut host = std::process::Command::new(env!("CARGO_BIN_EXE_lesson-config"));
    let output = host.args(["check", "lessons/config.yml"]).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
