-- A database as format 1 writes it. Every later version of the bot must open it whole.
CREATE TABLE entries (owner TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (owner, key));
INSERT INTO entries VALUES ('notes', 'milk', 'two litres');
INSERT INTO entries VALUES ('reminders', '000000000009999999999000000000', 'far off');
PRAGMA user_version = 1;
