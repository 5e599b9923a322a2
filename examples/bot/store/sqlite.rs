use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use bot_api::Store;
use cordis::prelude::*;
use rusqlite::{Connection, OptionalExtension};
use tokio::{sync::Mutex, task::spawn_blocking};

/// The layout of the database, kept in its `user_version`. A change needs a migration in `open`.
const FORMAT: u32 = 1;

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
pub(crate) struct Settings {
    /// The database, which is created if it is missing.
    path: PathBuf,
}

/// A store in a SQLite file. Each change is on disk when its call returns.
#[component]
#[provide(dyn Store)]
pub(crate) async fn sqlite_store(ctx: &Ctx<Self>, Settings { path }: Settings) -> Result<Sqlite> {
    let name = path.display().to_string();
    let opened = ctx.spawn_blocking(move || open(&path)).await?;
    let connection =
        opened.map_err(|error| format!("cannot open the database `{name}`: {error}"))?;
    let connection = Arc::new(Mutex::new(Some(connection)));

    let store = Sqlite(Arc::clone(&connection));
    defer! {
        // The lock waits for a statement whose caller has gone.
        if let Some(connection) = connection.lock().await.take() {
            ctx.spawn_blocking(|| connection.close().map_err(|(_, error)| error)).await??;
        }
    }
    Ok(store)
}

fn open(path: &Path) -> Result<Connection> {
    let connection = Connection::open(path)?;
    match connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))? {
        0 => connection.execute_batch(&format!(
            "BEGIN;
             CREATE TABLE entries (
                 owner TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
                 PRIMARY KEY (owner, key)
             );
             PRAGMA user_version = {FORMAT};
             COMMIT;"
        ))?,
        FORMAT => {}
        newer => {
            return Err(format!("it has format {newer}, and this bot reads up to {FORMAT}").into());
        }
    }
    Ok(connection)
}

struct Sqlite(Arc<Mutex<Option<Connection>>>);

impl Sqlite {
    async fn run<T: Send + 'static, const N: usize>(
        &self,
        params: [&str; N],
        statement: fn(&Connection, [String; N]) -> rusqlite::Result<T>,
    ) -> Result<T> {
        let (connection, params) =
            (Arc::clone(&self.0).lock_owned().await, params.map(str::to_owned));
        spawn_blocking(move || {
            Ok(statement(connection.as_ref().ok_or("the database is closed")?, params)?)
        })
        .await?
    }
}

#[service]
impl Store for Sqlite {
    async fn get(&self, table: &str, key: &str) -> Result<Option<String>> {
        const SQL: &str = "SELECT value FROM entries WHERE owner = ? AND key = ?";
        self.run([table, key], |db, params| db.query_row(SQL, params, |row| row.get(0)).optional())
            .await
    }

    async fn set(&self, table: &str, key: &str, value: &str) -> Result<()> {
        const SQL: &str = "INSERT OR REPLACE INTO entries VALUES (?, ?, ?)";
        self.run([table, key, value], |db, params| db.execute(SQL, params).map(drop)).await
    }

    async fn remove(&self, table: &str, key: &str) -> Result<bool> {
        const SQL: &str = "DELETE FROM entries WHERE owner = ? AND key = ?";
        self.run([table, key], |db, params| Ok(db.execute(SQL, params)? > 0)).await
    }

    async fn entries(&self, table: &str) -> Result<Vec<(String, String)>> {
        const SQL: &str = "SELECT key, value FROM entries WHERE owner = ? ORDER BY key";
        self.run([table], |db, params| {
            db.prepare(SQL)?.query_map(params, |row| row.try_into())?.collect()
        })
        .await
    }
}
