use cordis::prelude::*;

#[component]
struct Pool {
    #[init(connect().await)] //~
    _connection: u8,
    #[init] //~
    _size: u8,
    #[init(self._size)] //~
    _limit: u8,
}

#[component]
struct Clock {
    #[init(0)] //~
    _started: std::time::Instant,
}

fn main() {}
