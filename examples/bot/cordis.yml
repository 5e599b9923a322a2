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
  name: cordis:http
  config:
    port: !!js Number(process.env.PORT || 5140)
    # Few enough to leave SQLite its file descriptors.
    max_connections: 64
    header_timeout: 5s
    grace: 2s
- id: health
  name: cordis:health
- id: messages
  name: messages

# Pages to see and steer the bot. The log has their address.
- id: web-console
  name: cordis:console
  config: { edit: true, show_text: true }

- id: terminal
  name: terminal
  # Last, so that a command that is already waiting on stdin finds every plugin loaded.
  intercept: { loader: { await: true } }
