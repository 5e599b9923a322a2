use cordis::prelude::*;

#[service]
struct S0;

#[component]
#[inject(next: S1)]
#[provide(S0)]
async fn c0() -> S0 {
    S0
}

#[service]
struct S1;

#[component]
#[inject(next: S2)]
#[provide(S1)]
async fn c1() -> S1 {
    S1
}

#[service]
struct S2;

#[component]
#[inject(next: S3)]
#[provide(S2)]
async fn c2() -> S2 {
    S2
}

#[service]
struct S3;

#[component]
#[inject(next: S4)]
#[provide(S3)]
async fn c3() -> S3 {
    S3
}

#[service]
struct S4;

#[component]
#[inject(next: S5)]
#[provide(S4)]
async fn c4() -> S4 {
    S4
}

#[service]
struct S5;

#[component]
#[inject(next: S6)]
#[provide(S5)]
async fn c5() -> S5 {
    S5
}

#[service]
struct S6;

#[component]
#[inject(next: S7)]
#[provide(S6)]
async fn c6() -> S6 {
    S6
}

#[service]
struct S7;

#[component]
#[inject(next: S8)]
#[provide(S7)]
async fn c7() -> S7 {
    S7
}

#[service]
struct S8;

#[component]
#[inject(next: S9)]
#[provide(S8)]
async fn c8() -> S8 {
    S8
}

#[service]
struct S9;

#[component]
#[inject(next: S0)]
#[provide(S9)]
async fn c9() -> S9 {
    S9
}

app! { struct Ring { c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 } } //~

fn main() {}
