# The bot's plugins. Save this file while the bot runs, and it follows.

# Under `cargo hot`, this reloads the crates in `plugins` when their source is saved.
- id: hmr
  name: hmr

- id: commands
  name: commands
- id: console
  name: console

# One store at a time. To swap them, move `disabled: true` to the other.
- id: sqlite-store
  name: sqlite-store
  config:
    path: !!js process.env.BOT_DB || 'bot.db'
- id: memory-store
  name: memory-store
  disabled: true

- id: help
  name: help
- id: echo
  name: echo
- id: notes
  name: notes
- id: reminders
  name: reminders

- id: http
  name: http
  config:
    port: !!js Number(process.env.PORT || 5140)
- id: terminal
  name: terminal
  # Last, so that a command that is already waiting on stdin finds every plugin loaded.
  intercept: { loader: { await: true } }
